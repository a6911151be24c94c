"""The finite-volume mesh: a topology with OpenFOAM's geometry."""

from collections.abc import Mapping
from functools import cached_property
from operator import ne
from types import MappingProxyType

import numpy as np

from ddrom import _core
from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom._machine import thread_count
from ddrom._ranks import SERIAL, Ranks
from ddrom.foam.topology import Patch, Topology
from ddrom.fv.halo import Halo

_KINDS = {"symmetry": "symmetry", "symmetryPlane": "symmetry", "wedge": "wedge", "empty": "empty"}


def patch_kind(patch: Patch) -> str:
    """One of physical, symmetry, wedge, coupled and empty."""
    return "coupled" if patch.coupled else _KINDS.get(patch.type, "physical")


class Mesh:
    """Cells and patches. Under MPI, a rank's own."""

    def __init__(self, topology: Topology, ranks: Ranks = SERIAL) -> None:
        self.topology = topology
        self.ranks = ranks
        self.n_cells = topology.n_cells

    def __reduce__(self) -> tuple[type["Mesh"], tuple[Topology, Ranks]]:
        """The geometry is left behind, and computed again when it is needed."""
        return Mesh, (self.topology, self.ranks)

    def __deepcopy__(self, _: object) -> "Mesh":
        return self  # It never changes, and its communicator cannot be copied.

    @cached_property
    def core(self) -> "_core.fv.Mesh":
        topology = self.topology
        core = _core.fv.Mesh(
            topology.points,
            topology.face_offsets,
            topology.face_points,
            topology.owner,
            topology.neighbour,
            topology.n_cells,
            [
                (getattr(_core.fv.PatchKind, patch_kind(p)), p.size, p.partner, p.rotation_axis)
                for p in topology.patches
            ],
            Halo(topology, self.ranks) if self.ranks.count > 1 else None,
        )
        with self.ranks.failing_together():
            if len(inverted := np.flatnonzero(~(core.volume > 0))):
                raise CaseError(
                    f"polyMesh: cell {inverted[0]} has the volume {core.volume[inverted[0]]:g}, "
                    f"and {len(inverted)} in all have none or less; run checkMesh"
                )
        return core

    @property
    def volumes(self) -> Floats:
        """Shape (cells,)."""
        return self.core.volume

    @property
    def centres(self) -> Floats:
        """Shape (cells, 3)."""
        return self.core.cell_centre

    @cached_property
    def patches(self) -> Mapping[str, Patch]:
        return MappingProxyType({patch.name: patch for patch in self.topology.patches})

    @cached_property
    def surfaces(self) -> tuple[str, ...]:
        """The patches that bound the flow, which are the same on every rank."""
        return tuple(
            name
            for name, patch in self.patches.items()
            if patch_kind(patch) != "empty" and not patch.type.startswith(("cyclic", "processor"))
        )

    @cached_property
    def empty_axis(self) -> int | None:
        """The coordinate that no face's normal has a part in, as in a 2-D case."""
        parts = self.ranks.sum(np.einsum("fa,fa->a", self.core.area, self.core.area))
        return int(parts.argmin()) if parts.min() <= 1e-20 * parts.max() else None

    @cached_property
    def wedge_axis(self) -> Floats | None:
        """The axis of an axisymmetric mesh."""
        sides = [
            self.areas(name).sum(axis=0) for name, p in self.patches.items() if p.type == "wedge"
        ]
        if len(sides) < 2:
            return None
        normals = self.ranks.sum(sides)
        return np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True))[2][-1]

    @cached_property
    def total_volume(self) -> float:
        return float(self.ranks.sum(self.volumes.sum()))

    @cached_property
    def centroid(self) -> Floats:
        return self.ranks.sum(self.volumes @ self.centres) / self.total_volume

    @cached_property
    def _unit_rises(self) -> Floats:
        rises = np.zeros((1, self.topology.n_nodes, 1))
        rises[:, self.n_cells :] = 1.0
        self.evaluate(rises, "fixed_gradient")
        return rises[0]

    def wall_distances(self, patch: str) -> Floats:
        """From each face to its cell, as a normal gradient measures it; shape (faces, 1)."""
        return self._unit_rises[self.nodes(patch)]

    @property
    def threads(self) -> int:
        """For operators on several fields: those that trade with other ranks go one by one."""
        return 1 if self.ranks.count > 1 else thread_count()

    def nodes(self, patch: str) -> slice:
        return self.topology.patch_nodes[patch]

    def faces(self, patch: str) -> slice:
        """Where a patch lies among the live faces."""
        nodes, shift = self.nodes(patch), len(self.topology.neighbour) - self.n_cells
        return slice(nodes.start + shift, nodes.stop + shift)

    def areas(self, patch: str) -> Floats:
        """The outward area vectors of a patch."""
        return self.core.area[self.faces(patch)]

    def evaluate(self, fields: Floats, rules: Mapping[str, str] | str) -> None:
        """Set the boundary nodes of a stack of fields, by a rule for each patch or one for all."""
        by_patch = dict.fromkeys(self.patches, rules) if isinstance(rules, str) else rules
        known = _core.fv.Rule.__members__
        self.core.evaluate(
            fields,
            [known.get(by_patch[name], known["stored"]) for name in self.patches],
            self.threads,
        )

    def difference(self, other: "Mesh") -> str | None:
        """The first thing in which two meshes differ, by more than written points are rounded."""
        mine, theirs = self.topology, other.topology
        if mine is theirs:
            return None
        corners = self.ranks.each([mine.points.min(axis=0), mine.points.max(axis=0)])
        extent = np.linalg.norm(np.ptp(np.vstack(corners), axis=0))
        roles = ({p.name: (patch_kind(p), p.partner) for p in t.patches} for t in (mine, theirs))
        unlike = {
            "their numbers of cells differ": mine.n_cells != theirs.n_cells,
            "their patches differ": mine.patch_nodes != theirs.patch_nodes or ne(*roles),
            "their cells are joined or numbered otherwise": not (
                np.array_equal(mine.owner, theirs.owner)
                and np.array_equal(mine.neighbour, theirs.neighbour)
            ),
        }
        for cause, found in unlike.items():
            if any(self.ranks.each(found)):
                return cause
        # Cells at a wall may be thinner than the rounding that the whole extent allows.
        gap = np.abs(self.centres - other.centres).max()
        swell = np.abs(other.volumes / self.volumes - 1).max()
        gap, swell = np.max(self.ranks.each([gap, swell]), axis=0)
        if gap > 1e-5 * extent or swell > 0.1:
            return f"their cells lie up to {gap:.3g} apart, and differ in volume by {swell:.2%}"
        same_size = np.isclose(self.total_volume, other.total_volume, rtol=1e-4, atol=0)
        return None if same_size else "their volumes differ"

    def same_as(self, other: "Mesh") -> bool:
        return self.difference(other) is None
