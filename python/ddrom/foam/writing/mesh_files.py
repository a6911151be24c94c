"""A polyMesh in the form of the original, which is the one that its solver is known to read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from ddrom.foam.decomposed.assembly import Assembly
from ddrom.foam.parser import read_bytes
from ddrom.foam.polymesh import half_names, is_unsplit
from ddrom.foam.rendering import Binary, header, name_token, render_entries, render_list
from ddrom.foam.tokens import Entries
from ddrom.foam.topology import Patch, Topology

_HEAD_BYTES = 1 << 13


def _bits(path: Path, kind: bytes, width: int) -> int | None:
    """The size of the numbers in a file that is one list; None if it does not show."""
    head = read_bytes(path, _HEAD_BYTES)
    if arch := re.search(rb"arch\s[^\n]*%b=(32|64)" % kind, head):
        return int(arch[1])
    # A collated file has the list's own header after that of the whole.
    formats = list(re.finditer(rb"format\s+(\w+)\s*;", head))
    opening = formats and re.compile(rb"(\d+)\s*\(").search(head, formats[-1].end())
    if not opening or formats[-1][1] != b"binary":
        return None
    end_if_32 = opening.end() + 4 * width * int(opening[1])
    return 32 if re.compile(rb"\)\s*(//|\)|\Z)").match(read_bytes(path), end_if_32) else 64


def _face_list(mesh: Topology, binary: Binary | None) -> bytes:
    spans = pairwise(mesh.face_offsets.tolist())
    if binary:
        packed, size = binary.pack(mesh.face_points), binary.label // 8
        faces = [b"%d(%b)\n" % (b - a, packed[a * size : b * size]) for a, b in spans]
    else:
        points = mesh.face_points.astype(bytes)
        faces = [b"%d(%b)\n" % (b - a, b" ".join(points[a:b].tolist())) for a, b in spans]
    return b"%d\n(\n%b)" % (len(faces), b"".join(faces))


def _patch_entries(patch: Patch) -> Entries:
    entries: Entries = {"type": name_token(patch.type)}
    if patch.groups:
        entries["inGroups"] = len(patch.groups), list(map(name_token, patch.groups))
    return {**entries, "nFaces": patch.size, "startFace": patch.start, **patch.entries}


@dataclass(frozen=True)
class MeshForm:
    binary: Binary = field(default_factory=Binary)
    #: Where the original does not show the size of its labels, only text suits every build.
    labels_as_text: bool = False
    #: foam-extend reads no faceCompactList.
    compact_faces: bool = True
    #: Cyclic patches that hold both of their sides, as foam-extend has them.
    unsplit: tuple[str, ...] = ()

    @staticmethod
    def of(assembly: Assembly) -> "MeshForm":
        layout, outline = assembly.layout, next(iter(assembly.outlines.values()))
        folder = Path(layout.first_path(layout.mesh.faces), "polyMesh")
        label = _bits(folder / "owner", b"label", 1)
        scalar = _bits(Path(layout.first_path(layout.mesh.points), "polyMesh/points"), b"scalar", 3)
        compact = b"faceCompactList" in read_bytes(folder / "faces", _HEAD_BYTES)
        unsplit = tuple(patch.name for patch in outline.physical if is_unsplit(patch))
        return MeshForm(Binary(label or 32, scalar or 64), not label, compact, unsplit)

    @property
    def labels(self) -> Binary | None:
        return None if self.labels_as_text else self.binary

    def rejoined(self, mesh: Topology) -> Topology:
        """With the halves of each `unsplit` patch as one. No face or node moves."""
        patches = {patch.name: patch for patch in mesh.patches}
        for name in self.unsplit:
            first, second = half_names(replace(mesh.patches[0], name=name))
            half = patches.pop(second)
            entries = {key: text for key, text in half.entries.items() if key != "neighbourPatch"}
            patches[first] = replace(patches[first], name=name, size=2 * half.size, entries=entries)
        return replace(mesh, patches=tuple(patches.values()))

    def files(self, mesh: Topology) -> Iterator[tuple[str, bytes]]:
        note = (
            f"nPoints:{len(mesh.points)} nCells:{mesh.n_cells} nFaces:{len(mesh.owner)} "
            f"nInternalFaces:{len(mesh.neighbour)}"
        )
        for name, class_name, binary, lists in (
            ("points", "vectorField", self.binary, [mesh.points]),
            ("owner", "labelList", self.labels, [mesh.owner]),
            ("neighbour", "labelList", self.labels, [mesh.neighbour]),
            ("faces", "faceCompactList", self.labels, [mesh.face_offsets, mesh.face_points]),
        ):
            if name == "faces" and not self.compact_faces:
                class_name, body = "faceList", _face_list(mesh, binary)
            else:
                body = b"\n".join(render_list(each, binary) for each in lists)
            head = header(class_name, name, binary=binary, note=note * (class_name == "labelList"))
            yield name, head + body + b"\n"
        patches = {name_token(patch.name): _patch_entries(patch) for patch in mesh.patches}
        body = b"%d\n(\n%b)\n" % (len(patches), render_entries(patches, indent=4))
        yield "boundary", header("polyBoundaryMesh", "boundary") + body
