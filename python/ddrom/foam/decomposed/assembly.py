"""The mesh that one rank sees, and where each of its parts lies in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddrom._arrays import Indices
from ddrom._errors import CaseError
from ddrom.foam.decomposed import joining
from ddrom.foam.decomposed.numbering import Numbering, Outline, find_links, merged, side_by_side
from ddrom.foam.folders import CaseFolders
from ddrom.foam.polymesh import is_unsplit, read_meshes, with_cyclics_split
from ddrom.foam.topology import Topology


class Placement(NamedTuple):
    """Where the nodes and the live faces of a piece of a mesh lie among those of the whole."""

    #: -1 for a processor face, which is internal in the whole and has no node.
    nodes: Indices
    faces: Indices
    #: -1 where the face is turned round, else 1.
    face_signs: NDArray[np.int8]


def share(n_parts: int, rank: int, ranks: int) -> range:
    """The parts that a rank reads."""
    return range(rank * n_parts // ranks, (rank + 1) * n_parts // ranks)


def _placements(outlines: dict[int, Outline], numbering: Numbering) -> dict[int, Placement]:
    joined = numbering.joined
    live_index = np.cumsum(joined.live(), dtype=np.int64) - 1
    placements = {}
    for (index, outline), part in zip(outlines.items(), numbering.parts, strict=True):
        live = outline.live()
        faces = live_index[part.faces[live]]
        beyond = faces[outline.n_internal :] - joined.n_internal
        nodes = np.concatenate([part.cells, np.where(beyond < 0, -1, joined.n_cells + beyond)])
        placements[index] = Placement(nodes, faces, 1 - 2 * part.flipped[live].astype(np.int8))
    return placements


def _rank_numbering(outlines: dict[int, Outline], layout: CaseFolders, ranks: int) -> Numbering:
    rank_of = [rank for rank in range(ranks) for _ in share(layout.n_parts, rank, ranks)]
    links = find_links(outlines, layout.n_parts, layout.root)
    return side_by_side(outlines, links, rank_of.__getitem__)


def _read_addressing(
    layout: CaseFolders, meshes: list[Topology]
) -> list[joining.Addressing] | None:
    sizes = [(mesh.n_cells, len(mesh.owner), len(mesh.points)) for mesh in meshes]
    columns = []
    try:
        for column, kind in enumerate(("cell", "face", "point")):
            name = f"polyMesh/{kind}ProcAddressing"
            blocks = layout.blocks(layout.mesh.faces, name, range(layout.n_parts))
            pairs = zip(blocks, sizes, strict=True)
            columns.append([file.labels(block, size[column]) for (_, file, block), size in pairs])
    except CaseError:  # Missing or stale; the parts join without it.
        return None
    return [joining.Addressing(*part) for part in zip(*columns, strict=True)]


@dataclass(frozen=True, eq=False)
class Assembly:
    layout: CaseFolders
    topology: Topology
    outlines: dict[int, Outline]
    #: None if the case is not decomposed.
    numbering: Numbering | None

    @classmethod
    def read(cls, layout: CaseFolders, rank: int, ranks: int) -> "Assembly":
        parts = share(layout.n_parts, rank, ranks)
        meshes = list(read_meshes(layout, parts))
        outlines = dict(zip(parts, map(Outline.of, meshes), strict=True))
        if not layout.decomposed:
            if outlines[0].physical != outlines[0].patches:
                raise CaseError(
                    f"{layout.root}: this is one part of a decomposed case; give the case's folder"
                )
            boundary = layout.root / layout.mesh.faces / "polyMesh/boundary"
            return cls(layout, with_cyclics_split(meshes[0], boundary), outlines, None)
        if unsplit := next(filter(is_unsplit, meshes[0].patches), None):
            raise CaseError(
                f"{layout.root}, patch {unsplit.name}: a cyclic with no neighbourPatch, as "
                "foam-extend writes it, is read only undecomposed; run reconstructPar"
            )

        if ranks > 1:
            numbering = _rank_numbering(outlines, layout, ranks)
            points = joining.separate_points(meshes)
        else:
            links = find_links(outlines, layout.n_parts, layout.root)
            numbering = merged(outlines, links)
            addressing = _read_addressing(layout, meshes)
            if addressing and (original := joining.original_order(meshes, numbering, addressing)):
                numbering, points = original, [part.points for part in addressing]
            else:
                numbering = joining.upper_triangular(meshes, numbering)
                points = joining.shared_points(meshes, links, layout.root)
        return cls(layout, joining.join(meshes, numbering, points), outlines, numbering)

    @property
    def parts(self) -> range:
        return range(min(self.outlines), max(self.outlines) + 1)

    @cached_property
    def placements(self) -> dict[int, Placement]:
        """Of each part in `topology`. Empty if the case is not decomposed."""
        return _placements(self.outlines, self.numbering) if self.numbering else {}

    def placement(self, rank: int, ranks: int) -> Placement:
        """Of a rank's mesh in this one, which must be that of all parts."""
        parts = share(self.layout.n_parts, rank, ranks)
        outlines = {part: self.outlines[part] for part in parts}
        on_rank = _placements(outlines, _rank_numbering(outlines, self.layout, ranks))
        ours = Placement(*map(np.concatenate, zip(*on_rank.values(), strict=True)))
        whole = Placement(*map(np.concatenate, zip(*map(self.placements.get, parts), strict=True)))
        placement = Placement(whole.nodes.copy(), whole.faces.copy(), whole.face_signs.copy())
        placement.nodes[ours.nodes] = whole.nodes
        placement.faces[ours.faces] = whole.faces
        placement.face_signs[ours.faces] = whole.face_signs
        return placement
