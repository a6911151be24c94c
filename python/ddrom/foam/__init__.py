"""OpenFOAM's files, in and out: dictionaries, meshes, fields and functions of time."""
