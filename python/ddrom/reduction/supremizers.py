"""Supremizers: the velocity fields that best feel each pressure mode."""

import numpy as np

from ddrom import _core, _progress
from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.fv import products
from ddrom.fv.factorised import solve_directly
from ddrom.fv.mesh import Mesh
from ddrom.reduction.budget import MemoryPlan
from ddrom.reduction.pod import Decomposition, orthonormalise, signs

_TOLERANCE = 1e-11
_USABLE = 1e-6


def solve_poisson(mesh: Mesh, fields: Floats, threads: int, room: int = 0) -> Floats:
    """In place of each source, the s with -laplacian(s) = source that is zero on physical patches.

    `room` is the memory that a factorisation may take.
    """
    if solve_directly(mesh, fields, room):
        return fields
    solver, size = _core.fv.PoissonSolver(mesh.core), _core.fv.BATCH * threads
    for begin in range(0, len(fields), size):
        batch = fields[begin : begin + size]
        for steps, residual in solver.solve(batch, _TOLERANCE, batch, threads):
            if not residual <= _USABLE:
                raise CaseError(
                    f"polyMesh: the supremizers' Poisson problem still has the residual "
                    f"{residual:.1e} after {steps} iterations; run checkMesh"
                )
        _progress.report("Supremizers", begin + len(batch), len(fields))
    return fields


def supremizers(
    mesh: Mesh, pressure: Decomposition, gradients: Floats, exact: bool, plan: MemoryPlan
) -> Decomposition:
    """`gradients` are those of the pressure modes, and are overwritten.

    The map from pressure to supremizer is linear. So the supremizers of all the snapshots lie in
    the span of those of the modes, and their POD needs no further solve.
    """
    solved = solve_poisson(mesh, gradients, plan.threads, plan.spare)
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
    modes = products.combine_into((rotation * flips).T, span, span)
    return Decomposition(modes, coefficients * flips, energies)
