"""Choosing a model, running it, and what a run gives."""
