"""What users call: reductions, models, and one function for each command."""
