"""The model file: its schema, its container, and migrations from older formats."""
