"""The one semi-definite program that ddrom needs, by a primal-dual interior-point method.

A symmetric matrix is packed as its lower triangle, scaled so that norms are kept.
"""

from contextlib import suppress
from functools import cache
from math import isqrt

import numpy as np
import scipy.linalg

from ddrom._arrays import Floats, Indices

_MOST_ITERATIONS = 50
#: Of the duality gap and of the residual, both relative.
_TOLERANCE = 1e-8


@cache
def _packing(length: int) -> tuple[Indices, Indices, Floats]:
    first, second = np.tril_indices(isqrt(2 * length))
    return first, second, np.where(first == second, 1.0, np.sqrt(2))


def _packed(matrix: Floats) -> Floats:
    first, second, scale = _packing(len(matrix) * (len(matrix) + 1) // 2)
    return matrix[first, second] * scale


def _unpacked(packed: Floats) -> Floats:
    first, second, scale = _packing(len(packed))
    matrix = np.empty((first[-1] + 1,) * 2)
    matrix[first, second] = matrix[second, first] = packed / scale
    return matrix


def _step(hessian: Floats, m: Floats, z: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """Mehrotra's predictor and corrector, with Nesterov and Todd's scaling."""
    first, second, scale = _packing(len(m))
    roots = [np.linalg.cholesky(_unpacked(each)) for each in (m, z)]
    left, values, right = np.linalg.svd(roots[1].T @ roots[0])
    # A congruence with one turns M, and with the other Z, into the diagonal matrix of `values`.
    turns = roots[1] @ left / np.sqrt(values), roots[0] @ right.T / np.sqrt(values)
    w = turns[0] @ turns[0].T
    by_first, by_second = w[:, first], w[:, second]
    scaling = by_first[first] * by_second[second] + by_second[first] * by_first[second]
    factors = scipy.linalg.cho_factor((hessian + scaling * np.outer(scale, scale / 2)).T)

    aim = np.zeros_like(w)
    for _ in ("predictor", "corrector"):
        change = scipy.linalg.cho_solve(factors, _packed(aim) - z - residual, check_finite=False)
        changes = change, hessian @ change + residual
        turned = [turn.T @ _unpacked(x) @ turn for turn, x in zip(turns, changes, strict=True)]
        shrinkage = -np.linalg.eigvalsh(turned / np.sqrt(np.outer(values, values))).min()
        length = 0.95 / max(0.95, shrinkage)
        product = turned[0] @ turned[1]
        centre = np.diag((1 - length) ** 2 * np.mean(np.square(values)) / values)
        aim = (
            turns[0] @ (centre - (product + product.T) / np.add.outer(values, values)) @ turns[0].T
        )
    return m + length * changes[0], z + length * changes[1]


def nearest_negative(start: Floats, response: Floats) -> Floats:
    """The negative semi-definite `start + response @ y` that has the shortest y.

    It is -z, where z = response @ response.T @ m - start. That and the multiplier m are positive
    semi-definite, and their product is zero.
    """
    if np.linalg.eigvalsh(_unpacked(start))[-1] <= 0:
        return start
    # Scaling a matrix's rows and columns alike keeps its sign, and evens out the response.
    first, second, _ = _packing(len(start))
    gains = np.sqrt(np.linalg.norm(response[first == second], axis=1))
    scale = gains[first] * gains[second]
    size, response = np.linalg.norm(start / scale), response / scale[:, None]
    start, hessian, identity = start / scale / size, response @ response.T, np.eye(len(gains))
    # From a start that is smaller than the solution, the steps would jam against the boundary.
    m, z = _packed(1e9 * identity), _packed(1e4 * identity)
    # Round-off on that boundary ends the iteration too.
    with suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_ITERATIONS):
            residual = hessian @ m - start - z
            rounding = 1e-13 * np.linalg.norm(m)
            if max(np.linalg.norm(residual) - rounding, m @ z / (m @ hessian @ m)) < _TOLERANCE:
                break
            m, z = _step(hessian, m, z, residual)
    return -z * size * scale
