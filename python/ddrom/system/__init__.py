"""The reduced equations: their assembly, their inputs and their integration in time."""
