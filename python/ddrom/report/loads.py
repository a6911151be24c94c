"""A model's force on a patch, beside the one that it should give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh
from ddrom.model.forces import Forces

#: A force below this share of the largest does not decide the verdict.
MINOR_FORCE = 0.05


@dataclass(frozen=True)
class Load:
    model: Forces
    #: Where the reference comes from, and its times and values.
    source: str
    times: Floats
    reference: Floats
    #: Whether it has a say in the verdict.
    judged: bool
    mesh: Mesh
    #: The part that the pressure's reference makes, which says nothing of the flow.
    offset: Floats

    @cached_property
    def predicted(self) -> Floats:
        """The model's force at the reference's times."""
        return CubicSpline(self.model.times, self.model.total)(self.times)

    def components(self, share: float = 1e-3) -> list[int]:
        """Those that reach this share of the largest; by default, all that are more than noise."""
        sizes = np.abs(self.reference - self.offset).max(axis=0)
        if (axis := self.mesh.wedge_axis) is not None:
            return [int(np.abs(axis).argmax())]
        return np.flatnonzero(sizes >= share * sizes.max()).tolist()

    def feels_the_level(self, component: int) -> bool:
        """Whether a uniform pressure pushes the patch this way, as it does a floor but no body."""
        areas = self.mesh.areas(self.model.patch)
        return bool(abs(areas[:, component].sum()) > 0.5 * np.linalg.norm(areas, axis=1).sum())

    def error(self, component: int) -> float:
        """Relative L2 over time."""
        size = np.linalg.norm((self.reference - self.offset)[:, component])
        gap = np.linalg.norm((self.predicted - self.reference)[:, component])
        return float(gap / size) if size else 0.0
