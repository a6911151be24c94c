"""Writing a case that the solver can restart from."""
