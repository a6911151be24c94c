"""A case in the POD basis of a model, which is the basis that the peers get too."""

from dataclasses import dataclass

import numpy as np

import ddrom
from ddrom._arrays import Floats, Mask
from ddrom.case.case import window_of
from ddrom.fv import products
from ddrom.model.initial import snapshots_of
from ddrom.reduction.snapshots import Stream
from ddrom.system.time_scales import smooth


@dataclass(frozen=True)
class Series:
    times: Floats
    #: The coefficients (a, b), of which `modes` are the velocity's.
    x: Floats
    modes: int
    #: The squared norms of the snapshots of U and p, shape (2, times).
    energies: Floats
    parameter: float = 0.0
    #: A boundary value that varies in time, at `times`.
    forcing: Floats | None = None

    @staticmethod
    def of(
        model: ddrom.Model, case: ddrom.Case, parameter: float = 0.0, forcing: Floats | None = None
    ) -> "Series":
        reduced = model._fitted.reduced
        snapshots = snapshots_of(model._fitted.domain.mesh, reduced, window_of(case))
        mesh, parts, energies = snapshots.mesh, [], []
        for name, basis in ((name, reduced.bases[name].modes) for name in "Up"):
            blocks = [
                (products.inner(mesh, block, basis), products.squared_norms(mesh, block))
                for _, block in Stream(snapshots, name, 64_000_000)
            ]
            parts.append(np.vstack([coefficients for coefficients, _ in blocks]))
            energies.append(np.concatenate([energy for _, energy in blocks]))
        x = np.hstack(parts)
        return Series(case.times, x, model.summary.modes, np.array(energies), parameter, forcing)

    def grid(self, step: float, margin: int = 0) -> Floats:
        return self.times[0] + step * np.arange(int(np.ptp(self.times) / step + 1e-6) + 1 + margin)

    def errors(self, predicted: Floats, rows: Mask) -> Floats:
        """The mean relative L2 errors in U and p. The basis is orthonormal, so they are exact."""
        gaps = np.split(np.square(predicted - self.x) - np.square(self.x), [self.modes], axis=1)
        squares = 1 + np.array([gap.sum(axis=1) for gap in gaps]) / self.energies
        return np.sqrt(np.maximum(squares, 0))[:, rows].mean(axis=1)

    def resampled(self, grid: Floats, values: Floats) -> Floats:
        """A prediction on `grid`, at this case's times."""
        if not np.isfinite(values).all():
            return np.full_like(self.x, np.inf)
        return smooth(grid, values)(self.times)
