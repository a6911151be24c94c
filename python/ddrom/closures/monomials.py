"""The distinct products of some variables, and their coefficients as a tensor."""

import numpy as np

from ddrom._arrays import Floats


def products(values: Floats) -> Floats:
    """Columns y[i] * y[j] for j <= i, a row for each row y of `values`."""
    first, second = np.tril_indices(values.shape[1])
    return values[:, first] * values[:, second]


def as_tensor(coefficients: Floats, variables: Floats) -> Floats:
    """The tensor T with T(x, x) = coefficients @ products(variables @ x)."""
    count = len(variables)
    lower = np.zeros((len(coefficients), count, count))
    lower[(slice(None), *np.tril_indices(count))] = coefficients
    return variables.T @ lower @ variables
