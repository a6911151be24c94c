"""Proper orthogonal decomposition in at most three passes over the snapshots.

1. A subspace is updated with one batch of snapshots after another, and cut back each time.
2. The snapshots are projected on it, which gives modes, and each mode's residual.
3. Unless the residuals are negligible, they join the subspace, and the projection is repeated.

The cost is linear in both the cells and the snapshots. The modes come from an SVD of projections,
never from a correlation matrix, so small ones keep their accuracy. The batches depend on neither
the memory nor the ranks, and so neither does the result.
"""

from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.reduction.snapshots import Observer, Passes, Stream

#: An eigenvalue this far below the largest is the rounding of a six-digit file.
_NEGLIGIBLE = 1e-12
#: A large offset, such as a pressure of 1e5, must not hide the modes of the unsteady part.
_NEGLIGIBLE_IN_UNSTEADY, _ROUND_OFF = 1e-8, 1e-21
#: An eigenvalue's error, over the largest and over itself.
_TOLERANCE, _OWN_TOLERANCE = 1e-10, 1e-6
#: So few snapshots, with so few numbers in all, are one batch.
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


def subspace_size(modes: int, snapshots: int, width: int) -> int:
    """Extra directions speed convergence, and a scalar field can afford more of them."""
    return min(snapshots, modes + max(10, modes // 2) * (2 if width == 1 else 1))


def batch_size(subspace: int, snapshots: int, cells: int) -> int:
    few = snapshots <= _FEW_SNAPSHOTS and snapshots * cells <= _FEW_NUMBERS
    return snapshots if few else subspace


def _whitening(gram: Floats, first: bool) -> Floats:
    """Rows that make fields with this Gram matrix orthonormal, the largest direction first."""
    values, vectors = np.linalg.eigh(gram)
    values, vectors = values[::-1], vectors[:, ::-1]
    if first and values[0] > 0:
        # A Gram matrix resolves seven digits. This lifts what it cannot resolve by that much,
        # and the next round can then tell it from round-off.
        return (vectors / np.sqrt(np.maximum(values, 1e-14 * values[0]))).T
    kept = values > 1e-10 * values[0]
    return (vectors[:, kept] / np.sqrt(values[kept])).T


def orthonormalise(mesh: Mesh, span: Floats) -> Floats:
    """In place; directions that are only round-off are dropped.

    Fields that are ordered by size stay so, which keeps large directions from swamping small ones.
    """
    for first in (True, False, False):
        if not len(span):
            break
        gram = products.inner(mesh, span, span)
        sizes = np.sqrt(np.diag(gram))
        if sizes.min() > 1e-12 * sizes.max():
            cosines = gram / np.outer(sizes, sizes)
            if np.linalg.eigvalsh(cosines)[0] > 0.1:
                weights = np.linalg.inv(np.linalg.cholesky(cosines)) / sizes
                return products.combine_into(weights, span, span)
        span = products.combine_into(_whitening(gram, first), span, span)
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


def _find_subspace(mesh: Mesh, passes: Passes, count: int, out: Floats, scratch: Floats) -> Floats:
    """Fills `out` with orthogonal fields, the largest first. Returns each snapshot's energy."""
    span, values, energies = out[:0], np.zeros(0), np.empty(count)
    # Each batch spans all times, so what is cut from it is what the others need least too.
    batches = -(-count // len(scratch))
    for rows in (slice(first, None, batches) for first in range(batches)):
        batch = list(passes.take(rows, scratch))
        lower = products.inner(mesh, batch, fields := [*span, *batch])
        energies[rows] = np.diag(lower, len(span))
        gram = np.vstack([np.eye(len(span), len(fields)) * values[:, None], lower])
        values, vectors = np.linalg.eigh(gram)
        values, vectors = values[::-1][: len(out)], vectors.T[::-1][: len(out)]
        span = products.combine_into(vectors, fields, out)
    return energies


def _project(mesh: Mesh, passes: Passes, span: Floats, image: Floats | None = None) -> Floats:
    """Shape (span, snapshots). `image` gets the snapshots summed with those weights."""
    parts = []
    for block in passes:
        parts.append(products.inner(mesh, span, block))
        if image is not None:
            products.accumulate(image, parts[-1], block)
    return np.hstack(parts)


def _ritz(projections: Floats, count: int) -> tuple[Floats, Floats]:
    """Each mode's weights on the subspace, and the coefficients of up to `count` of them."""
    rotation, singular_values, weights = np.linalg.svd(projections, full_matrices=False)
    kept = min(count, _numerical_rank(np.square(singular_values), projections))
    return rotation.T, weights[:kept].T * singular_values[:kept]


def _corrections(
    mesh: Mesh, span: Floats, projections: Floats, image: Floats, count: int
) -> Floats:
    """The modes' residuals, orthonormal to the span and each other; none if they are negligible."""
    rotation, coefficients = _ritz(projections, count)
    weights = np.hstack([rotation, -(rotation @ projections) @ projections.T])
    residuals = products.combine_into(weights, [*image, *span], image)
    squares, values = products.squared_norms(mesh, residuals), np.square(coefficients).sum(axis=0)
    allowed = np.minimum(_TOLERANCE * values[0], _OWN_TOLERANCE * values)
    if np.all(squares[: len(values)] / values <= allowed):
        return residuals[:0]
    residuals /= np.sqrt(np.where(squares > 0, squares, 1.0))[:, None, None]
    for _ in range(2):
        products.accumulate(residuals, -products.inner(mesh, residuals, span), span)
        residuals = orthonormalise(mesh, residuals)
    return residuals


def decompose(stream: Stream, count: int, observe: Observer, room: int = 0) -> Decomposition:
    """The leading `count` modes, with no mean removed. `observe` and `room` are for `Passes`."""
    mesh, snapshots, passes = stream.mesh, len(stream), Passes(stream, observe, room)
    size = subspace_size(count, snapshots, stream.shape[1])
    batch = batch_size(size, snapshots, int(mesh.ranks.sum(mesh.n_cells)))
    storage, scratch = np.zeros((size, *passes.shape)), np.zeros((batch, *passes.shape))
    energies = _find_subspace(mesh, passes, snapshots, storage, scratch)
    span, extra = orthonormalise(mesh, storage), scratch[:0]

    if len(span) == size < snapshots:
        (image := scratch[:size]).fill(0.0)
        projections = _project(mesh, passes, span, image)
        if len(extra := _corrections(mesh, span, projections, image, count)):
            projections = np.vstack([projections, _project(mesh, passes, extra)])
        del image
    else:  # The span holds all the snapshots.
        projections = _project(mesh, passes, span)
    if not len(span):
        return Decomposition(np.zeros((0, *stream.shape)), np.zeros((snapshots, 0)), energies)

    rotation, coefficients = _ritz(projections, count)
    flips, components = signs(coefficients), passes.components
    products.combine_into(rotation[: len(flips)] * flips[:, None], [*span, *extra], storage)
    del span, extra, scratch, passes
    storage.resize((len(flips), *storage.shape[1:]), refcheck=False)
    if len(components) < stream.shape[1]:
        storage = np.insert(storage, mesh.empty_axis or 0, 0.0, axis=2)
    return Decomposition(storage, coefficients * flips, energies)


def companions(stream: Stream, coefficients: Floats, observe: Observer) -> Floats:
    """Another field's modes, from the snapshot weights that make the velocity modes.

    They are that field's least-squares fit by the velocity coefficients. A snapshot that the stream
    lacks counts as the mean of the others.
    """
    weights = (coefficients / np.square(coefficients).sum(axis=0)).T
    lacking = np.delete(weights, stream.numbers, axis=1).sum(axis=1, keepdims=True) / len(stream)
    modes = np.zeros((len(weights), *stream.shape))
    for numbers, block in stream:
        products.accumulate(modes, weights[:, numbers] + lacking, block)
        observe(numbers, block)
    return modes
