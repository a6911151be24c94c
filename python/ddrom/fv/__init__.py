"""Finite volumes: the mesh, fields on it, their operators and their inner products."""
