"""A solved case: its times, what its settings say, and what stops a model of it."""
