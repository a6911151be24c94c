"""The equations' terms, each with its formula and its projection. `equations.py` lists them."""
