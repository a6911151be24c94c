"""A model as an explicit ODE in which every input is left open, and its closure fades."""
