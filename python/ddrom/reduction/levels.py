"""What a scalar field is measured from: a level, and for the pressure a hydrostatic part.

Neither moves the flow, and either can be thousands of times all that does. So they are taken out of
the snapshots before the POD and before any error, and put back in what a model predicts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.case.boundary_roles import Role, role_of
from ddrom.case.window import Window
from ddrom.foam.store import FieldInfo
from ddrom.fv.mesh import Mesh
from ddrom.reduction.snapshots import Samples, Snapshots

#: Of a field's range: what a six-digit file's values may be off by.
_ROUNDING = 2e-6


@dataclass(frozen=True)
class Reference:
    """The level is the field's value on a patch that prescribes it, or else at a point."""

    #: A stack of one field, which is zero if there is no such part.
    hydrostatic: Floats
    patch: str | None
    point: tuple[float, ...]
    #: Whether the patch prescribes a total pressure, which shows only where the flow leaves.
    total: bool = False
    #: The first case's level at the point, and how far its values there lie apart.
    level: float = 0.0
    scatter: float = 0.0

    @property
    def functions(self) -> Floats:
        return np.concatenate([np.ones_like(self.hydrostatic), self.hydrostatic])

    def level_of(self, values: Floats) -> float:
        """Unless the solver holds the point fixed, a small difference there is the flow's own."""
        doubt = 0.0 if self.patch else 3 * (self.scatter + np.ptp(values))
        return self.level if abs(values[0] - self.level) < doubt else float(values[0])

    def levels(self, mesh: Mesh, fields: Floats) -> Floats:
        """Of a stack of fields that have no hydrostatic part."""
        if self.patch is None:
            distances = np.linalg.norm(mesh.centres - self.point, axis=1)
            found = mesh.ranks.each((distances.min(), fields[:, distances.argmin(), 0]))
            return min(found, key=lambda each: each[0])[1].copy()
        values = fields[:, mesh.nodes(self.patch), 0]
        highest = np.max(mesh.ranks.each(values.max(axis=1, initial=-np.inf)), axis=0)
        if self.total:
            return highest
        # From the highest value, so that a uniform patch gives its own value to the bit.
        sizes = np.linalg.norm(mesh.areas(self.patch), axis=1)
        below = mesh.ranks.sum((highest[:, None] - values) @ sizes)
        return highest - below / mesh.ranks.sum(sizes.sum())


def _sample(span: slice) -> Indices:
    """The first few snapshots, which windows of one start share, and two later ones."""
    last = span.stop - span.start - 1
    return span.start + np.unique(np.minimum([0, 1, 3, int(0.62 * last), last], last))


def _range(mesh: Mesh, fields: Floats) -> float:
    return float(np.ptp(mesh.ranks.each((fields.min(), fields.max()))))


def heights(mesh: Mesh, gravity: Sequence[float], datum: float) -> Floats:
    """A stack of one field, g . x - datum."""
    places = np.vstack([mesh.centres, mesh.core.face_centre[len(mesh.topology.neighbour) :]])
    mesh.evaluate(field := (places @ gravity - datum).reshape(1, -1, 1), "value")
    return field


def _hydrostatic(snapshots: Snapshots, gravity: Sequence[float] | None) -> Floats:
    mesh, first = snapshots.mesh, np.array([0])
    part = np.zeros((1, mesh.topology.n_nodes, 1))
    if snapshots.all_hold("p_rgh"):
        return snapshots.read("p", first) - snapshots.read("p_rgh", first)
    if gravity is None:
        return part
    part = heights(mesh, gravity, float(mesh.centroid @ gravity))
    rules = {patch: each.rule for patch, each in snapshots.info("p").conditions.items()}
    mesh.evaluate(
        part, {patch: "value" if r == "fixed_gradient" else r for patch, r in rules.items()}
    )
    # Many solvers never read g, and then the pressure has no such part.
    cells, pressure = part[0, : mesh.n_cells, 0], snapshots.read("p", first)[0, : mesh.n_cells, 0]
    overlap, size = mesh.ranks.sum(np.stack([pressure, cells]) @ (cells * mesh.volumes))
    return part * (overlap > 0.5 * size)


def find_reference(
    snapshots: "RelativeSnapshots", name: str, gravity: Sequence[float] | None
) -> Reference:
    """Where the field varies least; of several such patches, the lowest that is no wall."""
    mesh = snapshots.mesh
    sample = snapshots.read(name, numbers := _sample(snapshots.spans[0]))
    is_pressure = snapshots.file_of(name) == "p"
    hydrostatic = _hydrostatic(snapshots, gravity) if is_pressure else np.zeros_like(sample[:1])
    sample -= hydrostatic
    changes = np.ptp(sample[np.isin(numbers, (0, 1, 3)), : mesh.n_cells, 0], axis=0)
    _, point = min(mesh.ranks.each((changes.min(), mesh.centres[changes.argmin()].tolist())))
    values = (place := Reference(hydrostatic, None, tuple(point))).levels(mesh, sample)
    place = replace(place, scatter=float(np.ptp(values)))
    in_a_cell = replace(place, level=place.level_of(values))

    on_patches = []
    for patch in (patch for patch in mesh.surfaces if mesh.ranks.sum(mesh.patches[patch].size)):
        role = role_of(name, condition := snapshots.info(name).conditions[patch])
        if role in (Role.PRESCRIBED, Role.TOTAL_PRESSURE) or condition.type == "fixedMean":
            on_patches.append(replace(in_a_cell, patch=patch, total=role is Role.TOTAL_PRESSURE))

    def rank(reference: Reference) -> tuple[bool, bool, float]:
        levels = reference.levels(mesh, sample)
        is_wall = mesh.patches[str(reference.patch)].type == "wall"
        return (
            is_wall,
            bool(np.ptp(levels) > _ROUNDING * _range(mesh, sample)),
            float(levels.mean()),
        )

    return min(on_patches, key=rank, default=in_a_cell)


def follows_its_patch(name: str, reference: Reference) -> bool:
    """Only the pressure's level may change in time, since no equation has the pressure's rate."""
    return name == "p" and reference.patch is not None


class RelativeSnapshots(Snapshots):
    """Reads each field that has a reference relative to it, and notes the levels."""

    def __init__(
        self,
        windows: Sequence[Window],
        references: Mapping[str, Reference],
        files: Mapping[str, str],
        samples: Samples | None = None,
    ) -> None:
        super().__init__(windows, samples)
        self.references, self._files = references, files
        #: By field and snapshot. Those that follow a patch are known once they have been read.
        self.levels = {name: np.zeros(len(self)) for name in references}
        #: By field: the least difference that its files can show.
        self.rounding: dict[str, float] = {}
        for name, reference in references.items():
            for span in self.spans:
                numbers = _sample(span)[: 1 if reference.patch else None]
                sample = super().read(self.file_of(name), numbers) - reference.hydrostatic
                self.levels[name][span] = reference.level_of(reference.levels(self.mesh, sample))
                self.rounding[name] = _ROUNDING * (
                    _range(self.mesh, sample) + _range(self.mesh, reference.hydrostatic)
                )

    def file_of(self, name: str) -> str:
        return self._files.get(name, name)

    def info(self, name: str, number: int = 0) -> FieldInfo:
        return super().info(self.file_of(name), number)

    def read(self, name: str, numbers: Indices, out: Floats | None = None) -> Floats:
        fields = super().read(self.file_of(name), numbers, out)
        if reference := self.references.get(name):
            if reference.hydrostatic.any():
                fields -= reference.hydrostatic
            if follows_its_patch(name, reference):
                found, first = reference.levels(self.mesh, fields), self.levels[name][numbers]
                moved = np.abs(found - first) > self.rounding[name]
                self.levels[name][numbers] = np.where(moved, found, first)
            if self.levels[name][numbers].any():
                fields -= self.levels[name][numbers, None, None]
        return fields
