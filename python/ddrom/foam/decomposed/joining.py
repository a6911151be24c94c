"""One `Topology` from the parts of a decomposition."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ddrom._arrays import Floats, Indices, Mask
from ddrom._errors import CaseError
from ddrom.foam.decomposed.numbering import Link, Numbering, PartNumbering, faces_of
from ddrom.foam.topology import Patch, Topology


class Addressing(NamedTuple):
    """A part's `*ProcAddressing`. Faces count from 1, and are negative where turned round."""

    cells: Indices
    faces: Indices
    points: Indices


def _corners(mesh: Topology, faces: Indices, flipped: Mask) -> tuple[Indices, Indices]:
    """The sizes of `faces`, and their points in one run. A flipped face keeps its first point."""
    starts = mesh.face_offsets[faces]
    sizes = mesh.face_offsets[faces + 1] - starts
    within = _count_within(sizes)
    if flipped.any():
        within = np.where(np.repeat(flipped, sizes), -within % np.repeat(sizes, sizes), within)
    return sizes, mesh.face_points[np.repeat(starts, sizes) + within]


def _count_within(sizes: Indices) -> Indices:
    """0, 1, ... up to each of `sizes` in turn."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _is_permutation(indices: Indices) -> bool:
    return _covers(indices, len(indices))


def _covers(indices: Indices, count: int) -> bool:
    """Whether `indices` has each number below `count`, and no other."""
    if count > len(indices) or (len(indices) and (indices.min() < 0 or indices.max() >= count)):
        return False
    return bool(np.bincount(indices, minlength=count).all())


def _place_points(meshes: Sequence[Topology], point_maps: Sequence[Indices]) -> Floats:
    points = np.empty((max(int(ids.max(initial=-1)) for ids in point_maps) + 1, 3))
    for mesh, ids in zip(meshes, point_maps, strict=True):
        points[ids] = mesh.points
    return points


def original_order(
    meshes: Sequence[Topology], numbering: Numbering, addressing: Sequence[Addressing]
) -> Numbering | None:
    """The numbering that the addressing gives, if it only reorders the merged `numbering`.

    Addressing is often stale, as after meshing in parallel, and is then of no use.
    """
    joined = numbering.joined
    for mesh, part in zip(meshes, addressing, strict=True):
        if tuple(map(len, part)) != (mesh.n_cells, len(mesh.owner), len(mesh.points)):
            return None
    cells, signed, points = (np.concatenate(column) for column in zip(*addressing, strict=True))
    faces = np.concatenate([part.faces for part in numbering.parts])
    flipped = np.concatenate([part.flipped for part in numbering.parts])

    signed = np.where(flipped, -signed, signed)
    target = np.empty(joined.n_faces, np.int64)
    target[faces] = signed
    order = np.abs(target) - 1
    if not (_is_permutation(cells) and (target[faces] == signed).all() and _is_permutation(order)):
        return None
    for patch in joined.patches:
        within = target[faces_of(patch)] - 1 - patch.start
        other = patch if patch.partner is None else joined.patches[patch.partner]
        if not _is_permutation(within) or (within != order[faces_of(other)] - other.start).any():
            return None

    if not _covers(points, int(points.max(initial=-1)) + 1):
        return None
    placed = _place_points(meshes, [part.points for part in addressing])
    gaps = placed[points] - np.concatenate([mesh.points for mesh in meshes])
    if np.abs(gaps).max(initial=0) > 1e-9 * np.abs(placed).max(initial=0):
        return None
    parts = [PartNumbering(a.cells, np.abs(a.faces) - 1, a.faces < 0) for a in addressing]
    return Numbering(joined, parts)


def _cells_of_faces(meshes: Sequence[Topology], numbering: Numbering) -> tuple[Indices, Indices]:
    # Row 0 is the owner and row 1 the neighbour; a flipped face swaps them.
    cells = np.empty((2, numbering.joined.n_faces), np.int32)
    for mesh, part in zip(meshes, numbering.parts, strict=True):
        side, internal = part.flipped.astype(np.int8), slice(len(mesh.neighbour))
        cells[side, part.faces] = part.cells[mesh.owner]
        cells[1 - side[internal], part.faces[internal]] = part.cells[mesh.neighbour]
    return cells[0].copy(), cells[1, : numbering.joined.n_internal].copy()


def upper_triangular(meshes: Sequence[Topology], numbering: Numbering) -> Numbering:
    """With the internal faces sorted by owner and then neighbour, as OpenFOAM's solvers need."""
    owner, neighbour = _cells_of_faces(meshes, numbering)
    position = np.arange(len(owner))
    position[np.lexsort((neighbour, owner[: len(neighbour)]))] = np.arange(len(neighbour))
    parts = [part._replace(faces=position[part.faces]) for part in numbering.parts]
    return Numbering(numbering.joined, parts)


def separate_points(meshes: Sequence[Topology]) -> list[Indices]:
    ends = np.cumsum([len(mesh.points) for mesh in meshes])
    return [np.arange(end - len(m.points), end) for m, end in zip(meshes, ends, strict=True)]


def _facing_points(
    near: Topology, patch: Patch, far: Topology, mate: Patch
) -> tuple[Indices, Indices] | None:
    """The points that coincide across a processor patch; None if its faces do not."""
    faces, no = np.arange(patch.size), np.zeros(patch.size, bool)
    sizes, here = _corners(near, patch.start + faces, no)
    other_sizes, there = _corners(far, mate.start + faces, ~no)
    if (sizes != other_sizes).any():
        return None
    starts = np.cumsum(sizes) - sizes
    ours, gaps = near.points[here], far.points[there] - near.points[here]
    extent = (np.maximum.reduceat(ours, starts) - np.minimum.reduceat(ours, starts)).max(axis=1)
    if (np.abs(np.add.reduceat(gaps, starts)).max(axis=1) > 0.1 * sizes * extent).any():
        return None
    same = np.abs(gaps).max(axis=1) <= 1e-9 * np.repeat(extent, sizes)
    return here[same], there[same]


def shared_points(
    meshes: Sequence[Topology], links: dict[Link, Patch], root: Path
) -> list[Indices]:
    """Each part's points in the merged mesh, where those on processor faces appear once."""
    maps = separate_points(meshes)
    pairs = [np.empty((2, 0), np.int64)]
    for link, patch in links.items():
        if link.through < 0 and link.part < link.other and patch.size:
            facing = _facing_points(meshes[link.part], patch, meshes[link.other], links[link.mate])
            if facing is None:
                raise CaseError(
                    f"{root}, polyMesh of processor {link.part}, patch {patch.name}: its faces "
                    f"are not where those of processor {link.other} are"
                )
            pairs.append(np.stack([maps[link.part][facing[0]], maps[link.other][facing[1]]]))
    first, second = np.concatenate(pairs, axis=1)
    lowest = np.concatenate(maps)
    while (lowest[first] != lowest[second]).any():
        np.minimum.at(lowest, first, lowest[second])
        np.minimum.at(lowest, second, lowest[first])
    compact = (np.cumsum(lowest == np.arange(len(lowest))) - 1)[lowest]
    return [compact[ids] for ids in maps]


def join(
    meshes: Sequence[Topology], numbering: Numbering, point_maps: Sequence[Indices]
) -> Topology:
    joined = numbering.joined
    offsets = np.zeros(joined.n_faces + 1, np.int64)
    for mesh, part in zip(meshes, numbering.parts, strict=True):
        faces = np.flatnonzero(part.supplies(len(mesh.neighbour)))
        offsets[part.faces[faces] + 1] = np.diff(mesh.face_offsets)[faces]
    np.cumsum(offsets, out=offsets)

    face_points = np.empty(offsets[-1], np.int32)
    for mesh, part, ids in zip(meshes, numbering.parts, point_maps, strict=True):
        faces = np.flatnonzero(part.supplies(len(mesh.neighbour)))
        sizes, corners = _corners(mesh, faces, part.flipped[faces])
        slots = np.repeat(offsets[part.faces[faces]], sizes) + _count_within(sizes)
        face_points[slots] = ids[corners]

    owner, neighbour = _cells_of_faces(meshes, numbering)
    points = _place_points(meshes, point_maps)
    return Topology(points, offsets, face_points, owner, neighbour, joined.n_cells, joined.patches)
