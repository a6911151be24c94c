"""Proper orthogonal decomposition by subspace iteration on streamed snapshots.

The cost is linear in both the cells and the snapshots. No correlation matrix is formed, so small
modes keep their accuracy. The random start mixes times, not cells, so the result does not depend on
the block size or on how the mesh is decomposed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.reduction.snapshots import Stream

#: An eigenvalue this far below the largest is the rounding of a six-digit file.
_NEGLIGIBLE = 1e-12
#: A large offset, such as a pressure of 1e5, must not hide the modes of the unsteady part.
_NEGLIGIBLE_IN_UNSTEADY, _ROUND_OFF = 1e-8, 1e-21
_TOLERANCE = 1e-10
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


def _whitening(gram: Floats, first: bool) -> Floats:
    """Rows that make fields with this Gram matrix orthonormal, the largest direction first."""
    values, vectors = np.linalg.eigh(gram)
    values, vectors = values[::-1], vectors[:, ::-1]
    if first and values[0] > 0:
        # A Gram matrix resolves seven digits. This lifts what it cannot resolve by that much,
        # and the next round can then tell it from round-off.
        return (vectors / np.sqrt(np.maximum(values, 1e-14 * values[0]))).T
    kept = values > 1e-10 * values[0]
    if kept.all():
        return np.linalg.inv(np.linalg.cholesky(gram))
    return (vectors[:, kept] / np.sqrt(values[kept])).T


def orthonormalise(mesh: Mesh, span: Floats, ordered: bool = False) -> Floats:
    """In place; directions that are only round-off are dropped.

    The result is ordered by size, which keeps large directions from swamping small ones in the
    next product. Fields that are `ordered` and nearly orthonormal already take less work.
    """
    for first in (False,) if ordered else (True, False, False):
        if len(span):
            span = products.combine_in_place(
                _whitening(products.inner(mesh, span, span), first), span
            )
    return span


def signs(coefficients: Floats) -> Floats:
    """The rule for each mode's sign: its first coefficient of half its peak size is positive."""
    size = np.abs(coefficients)
    first = np.argmax(size >= 0.5 * size.max(axis=0), axis=0)
    return np.where(coefficients[first, np.arange(size.shape[1])] < 0, -1.0, 1.0)


def _numerical_rank(values: Floats, projections: Floats) -> int:
    unsteady = projections.var(axis=1).sum() * projections.shape[1]
    least = np.clip(_NEGLIGIBLE_IN_UNSTEADY * unsteady / values[0], _ROUND_OFF, _NEGLIGIBLE)
    return int(np.sum(values > least * values[0]))


def _within_tolerance(errors: Floats | float, values: Floats, count: int) -> bool:
    """Whether one round leaves little enough of these errors in the leading eigenvalues."""
    # A shifted round shrinks an eigenvalue's error by about the square of this rate.
    rates = values[-1] / (2 * values[:count] - values[-1])
    return bool(np.max(np.abs(errors) * rates) <= _TOLERANCE * values[0])


def decompose(
    stream: Stream, count: int, observe: Callable[[Indices, Floats], None]
) -> Decomposition:
    """The leading `count` modes, with no mean removed. `observe` is shown each block once."""
    mesh, snapshots = stream.mesh, len(stream)
    size = subspace_size(count, snapshots, int(mesh.ranks.sum(mesh.n_cells)), stream.shape[1])
    whole = size == snapshots
    weights = np.eye(size) if whole else np.random.default_rng(0).normal(size=(size, snapshots))
    storage, energies = np.zeros((size, *stream.shape)), np.empty(snapshots)
    for numbers, block in stream:
        products.accumulate(storage, weights[:, numbers], block)
        energies[numbers] = products.squared_norms(mesh, block)
        observe(numbers, block)
    span = orthonormalise(mesh, storage)
    if not len(span):
        return Decomposition(span.copy(), np.zeros((snapshots, 0)), energies)

    # If the span holds all the snapshots, there is nothing to iterate on.
    rounds = 1 if whole or len(span) < size else _MOST_ITERATIONS
    image, before = np.zeros((size * (rounds > 1), *stream.shape)), np.zeros(size)
    last = rounds == 1
    for done in range(1, rounds + 1):
        projections = np.empty((len(span), snapshots))
        for numbers, block in stream:
            projections[:, numbers] = products.inner(mesh, span, block)
            if not last:
                products.accumulate(image[: len(span)], projections[:, numbers], block)
        rotation, singular_values, weights = np.linalg.svd(projections, full_matrices=False)
        values = np.square(singular_values)
        kept = min(count, _numerical_rank(values, projections))
        if last or (done > 1 and _within_tolerance(values[:kept] - before[:kept], values, kept)):
            break
        # No eigenvalue lacks more than the energy outside the span. The last round needs no image.
        last = done + 1 == rounds or _within_tolerance(energies.sum() - values.sum(), values, kept)
        # Shifting the spectrum by half its unwanted part makes that part die out faster.
        before, shift = values, 0.5 * values[-1]
        rescale = (rotation / (values - shift)).T
        products.accumulate(
            products.combine_in_place(-shift * rescale, span), rescale, image[: len(span)]
        )
        span = orthonormalise(mesh, span, ordered=True)
        image.fill(0.0)

    coefficients = weights[:kept].T * singular_values[:kept]
    flips = signs(coefficients)
    products.combine_in_place((rotation[:, :kept] * flips).T, span)
    del span, image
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
