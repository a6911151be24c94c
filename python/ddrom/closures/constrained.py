"""The velocity closure under the paper's two physical constraints.

The symmetric part of the linear term is negative semi-definite, and the quadratic term does no
work: a . B(a, a) = 0 for every a. The coefficients are a row a mode: r linear, then the products.
"""

from functools import cache

import numpy as np
import scipy.linalg
import scipy.sparse

from ddrom._arrays import Floats
from ddrom.closures.truncated import TruncatedFit

_LEAST_WEIGHT = 1e-2


@cache
def _constraints(r: int) -> tuple[scipy.sparse.csr_array, int]:
    """Orthonormal rows on the flattened coefficients, and how many of them come first: those that
    give the work's coefficient of each cubic monomial. The rest give the symmetric part of the
    linear term, packed as the conic solver wants it.
    """
    first, second = np.tril_indices(r)
    width = r + len(first)
    mode, pair = np.divmod(np.arange(r * len(first)), len(first))
    triples = np.sort([mode, first[pair], second[pair]], axis=0)
    monomial = np.unique(triples, axis=1, return_inverse=True)[1].ravel()
    cubic = int(monomial.max()) + 1
    packed = cubic + np.arange(len(first))
    rows = np.r_[monomial, packed, packed]
    columns = np.r_[mode * width + r + pair, first * width + second, second * width + first]
    sums = scipy.sparse.csr_array(
        (np.ones(len(rows)), (rows, columns)), (rows.max() + 1, r * width)
    )
    norms = np.sqrt(sums.multiply(sums).sum(axis=1))
    return scipy.sparse.csr_array(sums.multiply(1 / norms[:, None])), cubic


def _without_growth(packed: Floats, r: int) -> Floats:
    """The nearest negative semi-definite matrix, packed alike."""
    first, second = np.tril_indices(r)
    scale = np.where(first == second, 1.0, np.sqrt(2))
    lower = np.zeros((r, r))
    lower[first, second] = packed / scale
    values, vectors = np.linalg.eigh(lower)
    return ((vectors * np.minimum(values, 0)) @ vectors.T)[first, second] * scale


def _least_move(start: Floats, response: Floats, r: int) -> Floats:
    """The shortest y that makes `start + response @ y` negative semi-definite."""
    import clarabel

    size, gain = np.linalg.norm(start), np.linalg.norm(response, 2)
    if np.linalg.norm(start - _without_growth(start, r)) <= 1e-14 * size:
        return np.zeros(len(start))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        scipy.sparse.identity(len(start), format="csc"),
        np.zeros(len(start)),
        scipy.sparse.csc_matrix(response / gain),
        -start / size,
        [clarabel.PSDTriangleConeT(r)],
        settings,
    ).solve()
    return np.nan_to_num(solution.x) * size / gain


def constrained_coefficients(fit: TruncatedFit, rank: int) -> Floats:
    """The feasible coefficients that are nearest to the truncated fit, in the data's own metric.

    A direction that the data hardly see could meet a constraint at no cost and at any size, so
    none counts for less than a share of the last one kept.
    """
    free = fit.coefficients(rank)
    r, width = free.shape
    least = _LEAST_WEIGHT * fit.singular_values[rank - 1]
    values = fit.singular_values[fit.singular_values > least]
    seen = fit.directions[: len(values)]
    whiten = np.eye(width) + (seen.T * (least / values - 1)) @ seen
    constraints, cubic = _constraints(r)

    whitened = (constraints.toarray().reshape(-1, width) @ whiten).reshape(-1, r * width)
    # Q stays as its reflections: forming it would double the work, for one product.
    (reflections, factors), triangle = scipy.linalg.qr(whitened.T, overwrite_a=True, mode="raw")
    response, violation = triangle.T, constraints @ free.ravel()
    move = -scipy.linalg.solve_triangular(response[:cubic, :cubic], violation[:cubic], lower=True)
    symmetric = violation[cubic:] + response[cubic:, :cubic] @ move
    move = np.r_[move, _least_move(symmetric, response[cubic:, cubic:], r)]
    padded = np.r_[move, np.zeros(r * width - len(move))][:, None]
    turned = scipy.linalg.lapack.dormqr("L", "N", reflections, factors, padded, 64)[0]
    solved = (free + turned.reshape(r, width) @ whiten).ravel()

    # The solver stops at its tolerance; a plain projection takes the rest to round-off.
    violation = constraints @ solved
    violation[cubic:] -= _without_growth(violation[cubic:], r)
    return (solved - constraints.T @ violation).reshape(r, width)
