"""The experiments of the paper's results section, on any case."""
