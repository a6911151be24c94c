"""The velocity closure under the paper's two physical constraints.

The symmetric part of the linear term is negative semi-definite, and the quadratic term does no
work: a . B(a, a) = 0 for every a. The coefficients are a row a mode: r linear, then the products.
"""

from functools import cache, partial

import numpy as np
import scipy.linalg
import scipy.sparse

from ddrom._arrays import Floats, Indices
from ddrom.closures.semidefinite import nearest_negative
from ddrom.closures.truncated import TruncatedFit

_LEAST_WEIGHT = 1e-2
#: Below this share of its diagonal, a Gram matrix's pivot has lost too many digits.
_LEAST_PIVOT = 1e-7
_REFINEMENTS = 3

_solve = partial(scipy.linalg.solve_triangular, check_finite=False)


@cache
def _constraints(r: int) -> tuple[scipy.sparse.csr_array, int]:
    """Orthonormal rows on the flattened coefficients, and how many of them come first: those that
    give the work's coefficient of each cubic monomial. The rest give the symmetric part of the
    linear term, packed.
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


def _triangle(constraints: scipy.sparse.csr_array, root: Floats) -> tuple[Floats, Indices]:
    """R, and the order of the columns, in a QR factorisation of kron(I, root.T) @ constraints.T.

    Nearly all of it is the Cholesky factor of their Gram matrix, which is far cheaper. Only the
    columns that almost depend on the others are formed and made orthogonal.
    """
    width, compliance, by_column = len(root), root @ root.T, constraints.tocsc()
    rows, weights = (x.reshape(-1, width) for x in (by_column.indices, by_column.data))
    norms = np.sqrt(np.bincount(rows.ravel(), (np.square(weights) * np.diag(compliance)).ravel()))
    # Each coefficient is in one constraint, so each mode adds one copy of the compliance.
    gram = np.zeros((len(norms),) * 2)
    for own, weight in zip(rows, weights / norms[rows], strict=True):
        gram[np.ix_(own, own)] += compliance * np.outer(weight, weight)
    triangle, order, rank, _ = scipy.linalg.lapack.dpstrf(gram.T, _LEAST_PIVOT, overwrite_a=True)
    order -= 1
    triangle *= norms[order]
    if rank < len(order):
        triangle[rank:, rank:] = np.eye(len(order) - rank)
        mixes = _solve(triangle, np.eye(len(order), len(order) - rank, -rank))
        rest = (constraints[order].T @ mixes).T.reshape(-1, width) @ root
        triangle[rank:, rank:] = np.linalg.qr(rest.reshape(mixes.shape[1], -1).T, mode="r")
    return triangle, order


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
    unseen = np.linalg.qr(seen.T, mode="complete")[0][:, len(seen) :]
    root = np.hstack([seen.T * (least / values), unseen])
    constraints, cubic = _constraints(r)
    triangle, order = _triangle(constraints, root)

    # The cost of reaching a symmetric part s with no work done is |left @ s - violation|.
    left = _solve(triangle, np.eye(len(order), len(order) - cubic, -cubic)[order], trans="T")
    violation = _solve(triangle, (constraints @ free.ravel())[order], trans="T")
    cost = scipy.linalg.qr(np.column_stack([left, violation]), mode="r")[0][: left.shape[1]]
    response = _solve(cost[:, :-1], np.eye(len(cost)))
    target = np.r_[np.zeros(cubic), nearest_negative(response @ cost[:, -1], response)]

    solved, forces = free.ravel(), np.empty(len(order))
    for _ in range(_REFINEMENTS):
        miss = (target - constraints @ solved)[order]
        forces[order] = _solve(triangle, _solve(triangle, miss, trans="T"))
        solved = solved + ((constraints.T @ forces).reshape(r, width) @ root @ root.T).ravel()
    # A plain projection takes the rest to round-off.
    return (solved + constraints.T @ (target - constraints @ solved)).reshape(r, width)
