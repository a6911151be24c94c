"""A polyMesh as it lies on disk, before any geometry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ddrom._arrays import Floats, Indices


@dataclass(frozen=True)
class Patch:
    """A run of boundary faces: `size` of them from face `start`."""

    name: str
    type: str
    start: int
    size: int
    groups: tuple[str, ...] = ()
    #: The other entries of the boundary file, as text that can be written back.
    entries: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: Coupled to the patch of this index in the same mesh, face by face.
    partner: int | None = field(default=None, repr=False)
    #: Coupled, face by face, to the patch with the same tag on another rank: (rank, tag).
    remote: tuple[int, int] | None = field(default=None, repr=False)
    #: The axis of a rotated coupling, where the boundary file gives one.
    rotation_axis: tuple[float, float, float] | None = field(default=None, repr=False)

    @property
    def all_groups(self) -> tuple[str, ...]:
        """Walls and constraint patches are in the group of their type, written or not."""
        implied = {"patch": (), "mappedWall": (self.type, "wall")}.get(self.type, (self.type,))
        return *self.groups, *implied

    @property
    def coupled(self) -> bool:
        return self.partner is not None or self.remote is not None


@dataclass(frozen=True, eq=False)
class Topology:
    """Points, faces and patches. Internal faces come first, then each patch's in turn.

    A cell field is stored by *node*: the cells, then the faces of every patch that is not
    `empty`. A face field is stored by *live face*: the internal faces, then those same faces.
    """

    points: Floats
    #: Face f has the points `face_points[face_offsets[f]:face_offsets[f + 1]]`; int64 and int32.
    face_offsets: Indices
    face_points: Indices
    #: int32. `neighbour` covers the internal faces only.
    owner: Indices
    neighbour: Indices
    n_cells: int
    patches: tuple[Patch, ...]

    @cached_property
    def patch_nodes(self) -> dict[str, slice]:
        """Where each patch's values lie among the nodes. An `empty` patch has none."""
        slices, start = {}, self.n_cells
        for patch in self.patches:
            size = 0 if patch.type == "empty" else patch.size
            slices[patch.name] = slice(start, start + size)
            start += size
        return slices

    @property
    def n_nodes(self) -> int:
        return max((nodes.stop for nodes in self.patch_nodes.values()), default=self.n_cells)

    @property
    def n_live_faces(self) -> int:
        return len(self.neighbour) + self.n_nodes - self.n_cells
