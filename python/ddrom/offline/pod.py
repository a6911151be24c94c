"""Proper orthogonal decomposition by subspace iteration on streamed snapshots.

The cost is linear in both the cells and the snapshots. No correlation matrix is formed, so small
modes keep their accuracy. The random start mixes times, not cells, so the result does not depend on
the block size or on how the mesh is decomposed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.case import products
from ddrom.case.mesh import Mesh
from ddrom.offline.snapshots import Stream

#: An eigenvalue this far below the largest is the rounding of a six-digit file.
NUMERICAL_RANK = 1e-12
_TOLERANCE = 3e-11
_MOST_ITERATIONS = 6
#: With so few snapshots, and so few numbers in all, the subspace is their whole span.
_FEW_SNAPSHOTS, _FEW_NUMBERS = 500, 2e6


@dataclass(frozen=True)
class Decomposition:
    modes: Floats
    #: Shape (snapshots, modes).
    coefficients: Floats
    #: Each snapshot's squared norm.
    energies: Floats

    @property
    def eigenvalues(self) -> Floats:
        """Each over the sum of all, those past the last mode included."""
        return np.square(self.coefficients).sum(axis=0) / (self.energies.sum() or 1.0)


def subspace_size(modes: int, snapshots: int, cells: int, width: int) -> int:
    """Extra directions speed convergence, and a scalar field can afford more of them."""
    if snapshots <= _FEW_SNAPSHOTS and snapshots * cells <= _FEW_NUMBERS:
        return snapshots
    return min(snapshots, modes + max(10, modes // 2) * (3 if width == 1 else 1))


def orthonormalise(mesh: Mesh, span: Floats) -> Floats:
    """Make the fields orthonormal in place, and drop directions that are only round-off."""
    for round_number in range(3):
        if not len(span):
            break
        values, vectors = np.linalg.eigh(products.inner(mesh, span, span))
        # One Gram matrix resolves seven digits. The first round lifts what it cannot resolve by
        # that much, and the second can then tell it from round-off.
        kept = values > 1e-10 * values[-1]
        if round_number == 0 and values[-1] > 0:
            values, kept = np.maximum(values, 1e-14 * values[-1]), np.full(len(values), True)
        span = products.combine_in_place((vectors[:, kept] / np.sqrt(values[kept])).T, span)
    return span


def signs(coefficients: Floats) -> Floats:
    """The rule for each mode's sign: its first coefficient of half its peak size is positive."""
    size = np.abs(coefficients)
    first = np.argmax(size >= 0.5 * size.max(axis=0), axis=0)
    return np.where(coefficients[first, np.arange(size.shape[1])] < 0, -1.0, 1.0)


def _converged(before: Floats | None, values: Floats, count: int) -> bool:
    if before is None:
        return False
    # A round shrinks an eigenvalue's error by at least its ratio to the subspace's last.
    error = np.abs(values[:count] - before[:count]) * values[-1] / values[:count]
    return bool(error.max() <= _TOLERANCE * values[0])


def decompose(
    stream: Stream, count: int, observe: Callable[[Indices, Floats], None]
) -> Decomposition:
    """The leading `count` modes, with no mean removed. `observe` is shown each block once."""
    mesh, snapshots = stream.mesh, len(stream)
    size = subspace_size(count, snapshots, int(mesh.ranks.sum(mesh.n_cells)), stream.shape[1])
    whole = size == snapshots
    weights = np.eye(size) if whole else np.random.default_rng(0).normal(size=(size, snapshots))
    storage = np.zeros((size, *stream.shape))
    span, energies = storage, np.empty(snapshots)
    before = None

    for iteration in range(_MOST_ITERATIONS):
        for numbers, block in stream:
            products.accumulate(span, weights[:, numbers], block)
            if iteration == 0:
                energies[numbers] = products.squared_norms(mesh, block)
                observe(numbers, block)
        span = orthonormalise(mesh, span)
        if not len(span):
            return Decomposition(span.copy(), np.zeros((snapshots, 0)), energies)
        projections = np.hstack([products.inner(mesh, span, block) for _, block in stream])
        rotation, singular_values, weights = np.linalg.svd(projections, full_matrices=False)
        values = np.square(singular_values)
        kept = min(count, int(np.sum(values > NUMERICAL_RANK * values[0])))
        last = iteration == _MOST_ITERATIONS - 1
        if whole or last or len(span) < size or _converged(before, values, kept):
            break
        before = values
        # Shifting the spectrum by half its unwanted part makes that part die out faster.
        products.combine_in_place((rotation * (-0.5 * values[-1] / singular_values)).T, span)

    coefficients = weights[:kept].T * singular_values[:kept]
    flips = signs(coefficients)
    products.combine_in_place((rotation[:, :kept] * flips).T, span)
    del span
    storage.resize((kept, *stream.shape), refcheck=False)
    return Decomposition(storage, coefficients * flips, energies)


def companions(stream: Stream, coefficients: Floats) -> Floats:
    """Another field's modes, from the snapshot weights that make the velocity modes.

    They are that field's least-squares fit by the velocity coefficients. A snapshot that the stream
    lacks counts as the mean of the others.
    """
    weights = (coefficients / np.square(coefficients).sum(axis=0)).T
    lacking = np.delete(weights, stream.numbers, axis=1).sum(axis=1, keepdims=True) / len(stream)
    modes = np.zeros((len(weights), *stream.shape))
    for numbers, block in stream:
        products.accumulate(modes, weights[:, numbers] + lacking, block)
    return modes
