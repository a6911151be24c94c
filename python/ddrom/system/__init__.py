"""The small system, which needs no mesh: its unknowns, its assembly and its integration."""
