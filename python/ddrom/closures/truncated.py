"""Least squares regularised by a truncated singular value decomposition."""

import numpy as np

from ddrom._arrays import Floats


class TruncatedFit:
    """Coefficients with `features @ coefficients.T` near `targets`, for any rank."""

    def __init__(self, features: Floats, targets: Floats) -> None:
        left, values, self.directions = np.linalg.svd(features, full_matrices=False)
        self.singular_values = values[values > 1e-14 * values.max(initial=0.0)]
        self._loads = left.T @ targets

    def coefficients(self, rank: int) -> Floats:
        """A row for each target, a column for each feature."""
        return (self._loads[:rank].T / self.singular_values[:rank]) @ self.directions[:rank]

    def damped(self, ridge: float) -> Floats:
        """As `coefficients`, with Tikhonov's regularisation in place of the truncation."""
        values, rank = self.singular_values, len(self.singular_values)
        return (self._loads[:rank].T * values / (values**2 + ridge)) @ self.directions[:rank]
