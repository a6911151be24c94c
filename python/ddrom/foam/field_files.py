"""One field's files in all of a rank's parts, described or read by the compiled core."""

import os
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddrom._arrays import Floats, Indices
from ddrom._errors import CaseError
from ddrom.foam.conditions import (
    CONSTRAINTS,
    FIELD_CLASSES,
    FieldInfo,
    Piece,
    condition_of,
    gather,
    stored_key,
)
from ddrom.foam.decomposed.assembly import Assembly
from ddrom.foam.decomposed.numbering import faces_of
from ddrom.foam.folders import TimeFolder
from ddrom.foam.parser import Host, encode, read_field
from ddrom.foam.polymesh import PROCESSOR_TYPES, half_names, is_unsplit
from ddrom.foam.tokens import Entries, Units
from ddrom.foam.topology import Patch
from ddrom.foam.units import parse_unit


# The plans mirror the structs of cpp/foam/field.h.
class _PatchPlan(NamedTuple):
    name: bytes
    groups: list[bytes]
    empty: bool
    size: int
    type: bytes
    key: str


class _PartPlan(NamedTuple):
    block: int
    internal: int
    patches: list[_PatchPlan]
    targets: Indices | None
    signs: NDArray[np.int8] | None


class _FolderPlan(NamedTuple):
    path: bytes
    parts: list[_PartPlan]


def _patch_plan(patch: Patch, expected_type: str = "", key: str = "") -> _PatchPlan:
    groups = [encode(group) for group in patch.all_groups]
    empty = patch.type == "empty"
    size = 0 if empty else patch.size
    return _PatchPlan(encode(patch.name), groups, empty, size, encode(expected_type), key)


def _part_plan(assembly: Assembly, info: FieldInfo, part: int, block: int) -> _PartPlan:
    outline = assembly.outlines[part]
    patches = []
    for patch in outline.patches:
        if patch.type in PROCESSOR_TYPES or is_unsplit(patch):
            patches.append(_patch_plan(patch, key="value" if info.kind == "surface" else ""))
            continue
        condition = info.conditions[patch.name]
        forced = condition.type == patch.type and (patch.coupled or patch.type in CONSTRAINTS)
        expected = "" if forced or info.kind == "surface" else condition.type
        patches.append(_patch_plan(patch, expected, stored_key(condition, info.kind)))

    placement = assembly.placements.get(part)
    if info.kind == "vol":
        targets = placement.nodes if placement else None
        return _PartPlan(block, outline.n_cells, patches, targets, None)
    if placement is None:
        return _PartPlan(block, outline.n_internal, patches, None, None)
    # Both sides of a processor face hold its value; the owner's is taken.
    repeated = placement.face_signs < 0
    repeated[: outline.n_internal] = False
    signs = placement.face_signs if info.width == 1 else None
    faces = np.where(repeated, -1, placement.faces)
    return _PartPlan(block, outline.n_internal, patches, faces, signs)


def read_rows(
    assembly: Assembly,
    name: str,
    info: FieldInfo,
    folders: Sequence[TimeFolder],
    out: Floats,
    threads: int,
) -> list[int]:
    """Fill `out`. Returns the rows that depart from `info`, or where a patch stores no value."""
    layout, host = assembly.layout, Host(assembly.layout.root)
    written = info.entries.get("dimensions")
    dimensions = encode(written) if isinstance(written, Units) else b""
    expected, departing, start = (os.fsencode(name), info.class_name, dimensions), [], 0
    for _, group in groupby(
        (folder.name for folder in folders), lambda n: id(layout.folder_set(n))
    ):
        times = list(group)
        plans = [
            _FolderPlan(
                os.fsencode(holder.path),
                [_part_plan(assembly, info, part, part - holder.parts.start) for part in held],
            )
            for holder, held in layout.holders(times[0], assembly.parts)
        ]
        rows = out[start : start + len(times)]
        found = read_field(host, *expected, plans, times, rows, threads)
        departing += [start + row for row in found.tolist()]
        start += len(times)
    return departing


def _gather_patch(
    assembly: Assembly, index: int, found: list[list[Entries | None]]
) -> Entries | None:
    """The dictionary of one physical patch, from its pieces in the parts."""
    if assembly.numbering is None:
        return found[0][index]
    patch = assembly.topology.patches[index]
    pieces = [
        Piece(entries[index], part.faces[faces_of(outline.patches[index])] - patch.start)
        for entries, outline, part in zip(
            found, assembly.outlines.values(), assembly.numbering.parts, strict=True
        )
    ]
    if any(entry is None and len(faces) for entry, faces in pieces):
        return None
    return gather(pieces, patch.size)


def describe(assembly: Assembly, name: str, folder: TimeFolder) -> FieldInfo:
    paths, found, units = [], [], []
    blocks = assembly.layout.blocks(folder.name, name, assembly.parts)
    for (path, file, block), outline in zip(blocks, assembly.outlines.values(), strict=True):
        class_name = file.class_name(block)
        if class_name not in FIELD_CLASSES:
            cause = (
                f"its class is {class_name}" if class_name else "it has no header, or is cut off"
            )
            raise CaseError(f"{path}: is not a field on cells or faces: {cause}")
        entries, patches = file.conditions(block, list(map(_patch_plan, outline.physical)))
        written = entries.get("dimensions")
        units.append(unit := parse_unit(written) if isinstance(written, Units) else None)
        if unit and unit.factor != 1:
            raise CaseError(f"{path}, dimensions: [{written}] is not in SI units")
        if unit != units[0]:
            raise CaseError(f"{path}, dimensions: [{written}] are not those of the other parts")
        paths.append(path)
        found.append(patches)

    kind, width = FIELD_CLASSES[class_name]
    stored = {
        patch_name: _gather_patch(assembly, index, found)
        for index, patch in enumerate(outline.physical)
        for patch_name in (half_names(patch) if is_unsplit(patch) else [patch.name])
    }
    conditions = {
        patch.name: condition_of(patch, kind, stored.get(patch.name), paths[0])
        for patch in assembly.topology.patches
    }
    dimensions = unit.exponents if unit else None
    return FieldInfo(kind, width, dimensions, conditions, class_name, folder, entries)
