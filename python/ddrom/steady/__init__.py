"""Models of steady cases: each gives one snapshot, and the parameters take the place of time."""
