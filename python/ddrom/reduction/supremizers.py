"""Supremizers: the velocity fields that best feel each pressure mode."""

import numpy as np

from ddrom import _core, _progress
from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.reduction.pod import Decomposition, orthonormalise, signs

_TOLERANCE = 1e-11
_USABLE = 1e-6


def solve_poisson(mesh: Mesh, sources: Floats, threads: int) -> Floats:
    """For each source, the solution of -laplacian(s) = source that is zero on physical patches."""
    solver = _core.fv.PoissonSolver(mesh.core)
    solutions = np.empty_like(sources)
    for begin in range(0, len(sources), 2 * threads):
        batch = slice(begin, begin + 2 * threads)
        for steps, residual in solver.solve(sources[batch], _TOLERANCE, solutions[batch], threads):
            if not residual <= _USABLE:
                raise CaseError(
                    f"polyMesh: the supremizers' Poisson problem still has the residual "
                    f"{residual:.1e} after {steps} iterations; run checkMesh"
                )
        _progress.report("Supremizers", min(batch.stop, len(sources)), len(sources))
    return solutions


def supremizers(
    mesh: Mesh, pressure: Decomposition, gradients: Floats, exact: bool, threads: int
) -> Decomposition:
    """`gradients` are those of the pressure modes.

    The map from pressure to supremizer is linear. So the supremizers of all the snapshots lie in
    the span of those of the modes, and their POD needs no further solve.
    """
    solved = solve_poisson(mesh, gradients, threads)
    gram = products.inner(mesh, solved, solved)
    energies = np.sum(pressure.coefficients @ gram * pressure.coefficients, axis=1)
    if exact:
        norms = np.sqrt(np.diag(gram))
        solved /= np.where(norms > 0, norms, 1.0)[:, None, None]
        return Decomposition(solved, pressure.coefficients * norms, energies)

    span = orthonormalise(mesh, solved.copy())
    snapshots = products.inner(mesh, span, solved) @ pressure.coefficients.T
    rotation, singular_values, weights = np.linalg.svd(snapshots, full_matrices=False)
    coefficients = weights.T * singular_values
    flips = signs(coefficients)
    modes = products.combine_in_place((rotation * flips).T, span)
    return Decomposition(modes, coefficients * flips, energies)
