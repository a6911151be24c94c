"""The public objects after `Case`: reductions, models and trajectories, and their files."""
