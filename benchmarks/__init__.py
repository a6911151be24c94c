"""Accuracy and speed measurements, and the flows that they run on."""
