"""Where the cells and faces of a decomposition's parts go in one mesh made of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ddrom._arrays import Indices, Mask
from ddrom._errors import CaseError
from ddrom.foam.polymesh import PROCESSOR_TYPES
from ddrom.foam.topology import Patch, Topology


@dataclass(frozen=True)
class Outline:
    """The sizes of a mesh or a part."""

    n_cells: int
    n_internal: int
    patches: tuple[Patch, ...]

    @classmethod
    def of(cls, topology: Topology) -> "Outline":
        return cls(topology.n_cells, len(topology.neighbour), topology.patches)

    @property
    def n_faces(self) -> int:
        return self.n_internal + sum(patch.size for patch in self.patches)

    @property
    def physical(self) -> tuple[Patch, ...]:
        return tuple(patch for patch in self.patches if patch.type not in PROCESSOR_TYPES)

    def live(self) -> Mask:
        """Which faces hold values: all but those of `empty` patches."""
        kinds = [True, *(patch.type != "empty" for patch in self.patches)]
        return np.repeat(kinds, [self.n_internal, *(patch.size for patch in self.patches)])


class PartNumbering(NamedTuple):
    cells: Indices
    faces: Indices
    #: The faces whose owner in the part is their neighbour in the joined mesh.
    flipped: Mask

    def supplies(self, n_internal: int) -> Mask:
        """The faces to take from this part: of the two sides of a processor face, the owner's."""
        return ~self.flipped | (np.arange(len(self.faces)) < n_internal)


@dataclass(frozen=True)
class Numbering:
    joined: Outline
    parts: list[PartNumbering]


class Link(NamedTuple):
    """A processor patch: the faces that `part` shares with `other`."""

    part: int
    other: int
    #: The index of the cyclic patch that the faces were taken from, or -1.
    through: int
    #: The same for the faces on the other side.
    back: int

    @property
    def mate(self) -> "Link":
        return Link(self.other, self.part, self.back, self.through)


def faces_of(patch: Patch) -> slice:
    return slice(patch.start, patch.start + patch.size)


def find_links(parts: dict[int, Outline], n_parts: int, root: Path) -> dict[Link, Patch]:
    """The processor patches of `parts`, checked against those at their other ends."""
    physical = next(iter(parts.values())).physical
    cyclics = {p.name: (i, p.partner) for i, p in enumerate(physical) if p.partner is not None}
    links: dict[Link, Patch] = {}
    for part, outline in parts.items():
        place = f"{root}, polyMesh/boundary of processor {part}"
        listed = [(patch.name, patch.type) for patch in outline.patches[: len(outline.physical)]]
        if listed != [(patch.name, patch.type) for patch in physical]:
            raise CaseError(f"{place}: its patches are not those of the other processors")
        for patch in outline.patches[len(physical) :]:
            other = patch.entries.get("neighbProcNo", "")
            if not other.isdecimal() or int(other) >= n_parts or int(other) == part:
                raise CaseError(
                    f"{place}, patch {patch.name}: there is no other processor {other} among "
                    f"the {n_parts} on disk; a processor's folder may be missing"
                )
            cyclic = cyclics.get(patch.entries.get("referPatch", "").strip('"'))
            if patch.type == "processorCyclic" and cyclic is None:
                raise CaseError(f"{place}, patch {patch.name}: referPatch is not a cyclic patch")
            link = Link(part, int(other), *(cyclic or (-1, -1)))
            if links.setdefault(link, patch) is not patch:
                raise CaseError(f"{place}, patch {patch.name}: repeats {links[link].name}")
    for link, patch in links.items():
        if link.other in parts and (link.mate not in links or links[link.mate].size != patch.size):
            raise CaseError(
                f"{root}, polyMesh/boundary of processor {link.part}, patch {patch.name}: "
                f"processor {link.other} has no matching patch of {patch.size} faces"
            )
    return links


class _Builder:
    """Hands out the faces of the joined mesh in order, starting with the parts' internal ones."""

    def __init__(self, parts: dict[int, Outline]) -> None:
        self.outlines = parts
        self.parts: dict[int, PartNumbering] = {}
        self.patches: list[Patch] = []
        self.n_cells = self.n_faces = 0
        for part, outline in parts.items():
            cells = np.arange(self.n_cells, self.n_cells + outline.n_cells)
            faces = np.empty(outline.n_faces, np.int64)
            self.parts[part] = PartNumbering(cells, faces, np.zeros(outline.n_faces, bool))
            self.n_cells += outline.n_cells
            self.take(part, slice(0, outline.n_internal))

    def take(self, part: int, faces: slice) -> Indices:
        taken = np.arange(self.n_faces, self.n_faces + faces.stop - faces.start)
        self.parts[part].faces[faces] = taken
        self.n_faces += len(taken)
        return taken

    def add_patch(self, patch: Patch, pieces: Sequence[tuple[int, Patch]]) -> None:
        start = self.n_faces
        for part, piece in pieces:
            self.take(part, faces_of(piece))
        self.patches.append(replace(patch, start=start, size=self.n_faces - start))

    def pieces(self, index: int) -> list[tuple[int, Patch]]:
        return [(part, outline.patches[index]) for part, outline in self.outlines.items()]

    def finish(self) -> Numbering:
        n_internal = self.n_faces - sum(patch.size for patch in self.patches)
        joined = Outline(self.n_cells, n_internal, tuple(self.patches))
        return Numbering(joined, list(self.parts.values()))


def merged(parts: dict[int, Outline], links: dict[Link, Patch]) -> Numbering:
    """All parts as one mesh. Processor faces become internal, or return to their cyclic patch."""
    builder = _Builder(parts)
    for link, patch in links.items():
        if link.through < 0 and link.part < link.other:
            mate, other = faces_of(links[link.mate]), builder.parts[link.other]
            other.faces[mate] = builder.take(link.part, faces_of(patch))
            other.flipped[mate] = True
    for index, patch in enumerate(parts[0].physical):
        # Both patches of a pair take their pieces in the order of the first one's.
        cut = [link for link in links if link.through == index]
        cut.sort(key=lambda link: link if link.through < link.back else link.mate)
        builder.add_patch(patch, builder.pieces(index) + [(k.part, links[k]) for k in cut])
    return builder.finish()


def side_by_side(
    parts: dict[int, Outline], links: dict[Link, Patch], rank_of: Callable[[int], int]
) -> Numbering:
    """One rank's parts as one mesh, in which every processor patch stays as a coupled patch."""
    builder = _Builder(parts)
    physical = next(iter(parts.values())).physical
    for index, patch in enumerate(physical):
        builder.add_patch(patch, builder.pieces(index))

    position = {link: len(physical) + index for index, link in enumerate(links)}
    # Two ranks see the same links between them, so both arrive at the same tags.
    remote: dict[Link, tuple[int, int]] = {}
    next_tag: dict[int, int] = {}
    for link in sorted(links, key=lambda link: min(link, link.mate)):
        if link.other not in parts:
            rank = rank_of(link.other)
            remote[link] = (rank, next_tag.get(rank, 0))
            next_tag[rank] = remote[link][1] + 1

    for link, patch in links.items():
        cyclic = physical[link.through] if link.through >= 0 else None
        coupled = replace(
            patch,
            name=f"procBoundary{link.part}to{link.other}"
            + (f"through{cyclic.name}" if cyclic else ""),
            type="processor",
            partner=position.get(link.mate),
            remote=remote.get(link),
            rotation_axis=cyclic.rotation_axis if cyclic else None,
        )
        builder.add_patch(coupled, [(link.part, patch)])
    return builder.finish()
