"""The force on a patch over time, and the numbers that engineers make of it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh


@dataclass(frozen=True)
class Coefficients:
    """`drag` and `lift`, each of shape (times,), and what they are referred to."""

    drag: Floats
    lift: Floats
    speed: float
    area: float
    drag_direction: Floats
    lift_direction: Floats


def _unit(name: str, vector: ArrayLike) -> Floats:
    values = np.asarray(vector, dtype=float)
    if values.shape != (3,) or not 0 < np.linalg.norm(values) < np.inf:
        raise ValueError(f"{name} is {vector!r}; it must be three numbers, not all zero")
    return values / np.linalg.norm(values)


def _points(mesh: Mesh, patch: str) -> Floats:
    topology, (first, size) = mesh.topology, (mesh.patches[patch].start, mesh.patches[patch].size)
    begin, end = topology.face_offsets[[first, first + size]]
    return topology.points[topology.face_points[begin:end]]


def _thin_direction(mesh: Mesh) -> Floats | None:
    """The normal of a 2-D mesh's plane."""
    area = mesh.core.area
    values, vectors = np.linalg.eigh(mesh.ranks.sum(area.T @ area))
    return vectors[:, 0] if values[0] < 1e-9 * values[-1] else None


def frequency(times: Floats, signal: Floats) -> float | None:
    """From the upward crossings of the mean; `None` without two of them.

    A crossing counts only after the signal has been well below the mean, so ripples do not.
    """
    swing = signal - signal.mean()
    rises = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    troughs = np.cumsum(swing < -0.5 * swing.std())[rises]
    rises = rises[np.diff(troughs, prepend=0) > 0]
    if len(rises) < 2:
        return None
    crossings = times[rises] - swing[rises] * np.diff(times)[rises] / np.diff(swing)[rises]
    return float((len(rises) - 1) / (crossings[-1] - crossings[0]))


@dataclass(frozen=True, repr=False)
class Forces:
    """Per unit density, each of shape (times, 3), as OpenFOAM's `forces` has them."""

    patch: str
    times: Floats
    pressure: Floats
    #: The eddy viscosity's part included.
    viscous: Floats
    _mesh: Mesh = field(compare=False)
    #: The mean velocity of the largest inflow, or else of a moving wall.
    _stream: Floats | None

    @property
    def total(self) -> Floats:
        return self.pressure + self.viscous

    def _reference(
        self, speed: float | None, drag: ArrayLike | None, lift: ArrayLike | None
    ) -> tuple[float, Floats, Floats]:
        stream = self._stream
        if stream is None and speed is None:
            raise ValueError("this flow has no inflow to refer to; give `speed`")
        stream = np.array([1.0, 0, 0]) if stream is None else stream
        along = _unit("drag_direction", stream if drag is None else drag)
        cancels = lift is None and self._mesh.wedge_axis is not None
        if lift is None:
            thin = _thin_direction(self._mesh)
            if thin is not None and abs(thin @ along) < 0.5:
                lift = np.cross(thin * np.sign(thin[np.abs(thin).argmax()]), along)
                lift *= 1.0 if abs(thin[1]) < 0.7 else -1.0
            else:
                axis = np.eye(3)[1 if abs(along[1]) < 0.7 else 0]
                lift = axis - (axis @ along) * along
        size = (
            float(np.linalg.norm(stream)) if speed is None else _arguments.positive("speed", speed)
        )
        # Around the whole axis, the forces across a wedge cancel.
        return size, along, _unit("lift_direction", lift) * (not cancels)

    def coefficients(
        self,
        *,
        speed: float | None = None,
        area: float | None = None,
        drag_direction: ArrayLike | None = None,
        lift_direction: ArrayLike | None = None,
    ) -> Coefficients:
        """Drag and lift over half the squared `speed` times `area`.

        The defaults are the mean inflow's speed and direction, and the patch's frontal area.
        """
        speed, along, across = self._reference(speed, drag_direction, lift_direction)
        if area is None:
            areas = self._mesh.areas(self.patch)
            frontal, whole = self._mesh.ranks.sum(
                [np.abs(areas @ along).sum(), np.abs(areas).sum()]
            )
            if frontal <= 1e-6 * whole:
                raise ValueError(f"patch {self.patch!r} has no frontal area; give `area`")
            area = frontal / 2
        area = _arguments.positive("area", area)
        scaled = self.total / (0.5 * speed**2 * area)
        return Coefficients(scaled @ along, scaled @ across, speed, area, along, across)

    def strouhal(
        self,
        *,
        speed: float | None = None,
        length: float | None = None,
        lift_direction: ArrayLike | None = None,
    ) -> float:
        """The lift's frequency times `length` over `speed`.

        It is measured over the later half of the run, or over all of a short one. `length`
        defaults to the patch's width in the direction of the lift.
        """
        speed, _, across = self._reference(speed, None, lift_direction)
        lift, half = self.total @ across, len(self.times) // 2
        found = frequency(self.times[half:], lift[half:]) or frequency(self.times, lift)
        if found is None or np.ptp(lift) <= 1e-9 * np.abs(self.total).max():
            raise ValueError(
                f"the lift on {self.patch!r} does not oscillate from t = {self.times[0]:g} to "
                f"{self.times[-1]:g}; a Strouhal number takes two cycles or more"
            )
        if length is None:
            offsets = _points(self._mesh, self.patch) @ across
            ends = self._mesh.ranks.each(
                (offsets.min(initial=np.inf), offsets.max(initial=-np.inf))
            )
            length = max(high for _, high in ends) - min(low for low, _ in ends)
        return found * _arguments.positive("length", length) / speed

    def __repr__(self) -> str:
        mean, swing = self.total.mean(axis=0), np.ptp(self.total, axis=0) / 2
        parts = ", ".join(f"{m:.4g} ± {s:.2g}" for m, s in zip(mean, swing, strict=True))
        return f"<Forces on {self.patch}: ({parts}) over {len(self.times):,} times>"
