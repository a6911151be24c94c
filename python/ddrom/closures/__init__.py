"""Fitted terms that are added to the reduced equations."""
