"""The solver's own forces: integrated from its snapshots."""

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats
from ddrom.case.description import eddy_field
from ddrom.case.schemes import read_schemes
from ddrom.case.window import Window
from ddrom.reduction.data import Modes
from ddrom.reduction.frozen import LinearOperators
from ddrom.reduction.surface_terms import SurfaceTerms

_MOST_SNAPSHOTS = 600


def integrated(window: Window, count: int, nu: float) -> tuple[Floats, dict[str, Floats]]:
    """Times among the first `count`, and each patch's force at them."""
    folders = window.folders[: count : -(-count // _MOST_SNAPSHOTS)]
    linear, eddy = LinearOperators(window.mesh, read_schemes(window.root)), eddy_field(window)
    folders = tuple(window.holding(eddy, folders)) if eddy else folders
    forces: dict[str, list[Floats]] = {patch: [] for patch in window.mesh.surfaces}
    for done, folder in enumerate(folders, start=1):
        # A snapshot is a basis of one mode, whose coefficient is one.
        velocity, pressure = (window.one(name, folder)[None] for name in ("U", "p"))
        companions = {"nut": window.one(eddy, folder)[None]} if eddy else {}
        modes = Modes(velocity, velocity[:0], velocity[:0], pressure, pressure[:0], companions)
        for patch, parts in SurfaceTerms(linear, modes, 1).forces().items():
            viscous = nu * parts.viscous[:, 0] + parts.eddy.sum(axis=(1, 2))
            forces[patch].append(parts.pressure[:, 0] + viscous)
        _progress.report("Integrating the solver's forces", done, len(folders))
    times = np.array([folder.value for folder in folders])
    return times, {patch: np.array(rows) for patch, rows in forces.items()}
