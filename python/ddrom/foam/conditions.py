"""What a field file says about itself, and what each of its boundary conditions means."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ddrom._arrays import Indices
from ddrom._errors import CaseError
from ddrom.foam.folders import TimeFolder
from ddrom.foam.tokens import Entries, Unevaluated, Value, face_values, is_word, values_of
from ddrom.foam.topology import Patch

Rule: TypeAlias = Literal[
    "value", "zero_gradient", "slip", "wedge", "fixed_gradient", "coupled", "empty"
]
Kind: TypeAlias = Literal["vol", "surface"]

_WIDTHS = {"Scalar": 1, "SphericalTensor": 1, "Vector": 3, "SymmTensor": 6, "Tensor": 9}
_KINDS: tuple[Kind, ...] = ("vol", "surface")
FIELD_CLASSES = {
    f"{kind}{name}Field": (kind, width) for kind in _KINDS for name, width in _WIDTHS.items()
}

#: Types that fix the rule, since only some versions store a value with them.
_RULES: dict[str, Rule] = {
    "zeroGradient": "zero_gradient",
    "fixedInternalValue": "zero_gradient",
    "slip": "slip",
    "symmetry": "slip",
    "symmetryPlane": "slip",
    "wedge": "wedge",
    "fixedGradient": "fixed_gradient",
    "fixedFluxPressure": "value",
}

#: Mesh patches that force their type on every field, unless it overrides that with `patchType`.
CONSTRAINTS = frozenset({"empty", "symmetry", "symmetryPlane", "wedge"})


@dataclass(frozen=True)
class Condition:
    type: str
    rule: Rule
    #: The patch's dictionary as plain data, with its per-face lists in the mesh's order.
    entries: Entries = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True)
class FieldInfo:
    kind: Kind
    width: int
    dimensions: tuple[float, ...] | None
    conditions: dict[str, Condition]
    class_name: str
    folder: TimeFolder = field(compare=False)
    #: The file's other entries, `dimensions` as written among them.
    entries: Entries = field(repr=False, compare=False)


def condition_of(patch: Patch, kind: Kind, entries: Entries | None, path: Path) -> Condition:
    """The meaning of the dictionary that applies to `patch`, which may have none."""
    if patch.type in ("empty", "processor"):
        rule: Rule = "empty" if patch.type == "empty" else "coupled"
        return Condition(patch.type, rule, {"type": patch.type})
    if entries is None and not (patch.coupled or patch.type in CONSTRAINTS or patch.size == 0):
        raise CaseError(f"{path}, boundaryField: there is no entry for the patch {patch.name}")
    if entries is None:
        entries = {"type": patch.type if patch.coupled else "zeroGradient"}
    name = entries.get("type")
    if not is_word(name):
        cause = name.reason if isinstance(name, Unevaluated) else "it has no type"
        raise CaseError(f"{path}, patch {patch.name}: {cause}")
    name = str(name)

    forced = patch.type in CONSTRAINTS or (patch.coupled and "jump" not in entries)
    if forced and name != patch.type and "patchType" not in entries:
        name, entries = patch.type, {"type": patch.type}
    if patch.coupled:
        rule = "coupled"
    elif kind == "surface":
        rule = "value"
    elif name in _RULES:
        rule = _RULES[name]
    else:
        rule = "fixed_gradient" if "gradient" in entries and "value" not in entries else "value"
    return Condition(name, rule, entries)


def stored_key(condition: Condition, kind: Kind) -> str:
    """The entry whose numbers go into the patch's place in a snapshot; empty for zeros."""
    if kind == "surface":
        return "value"
    if condition.rule == "value":
        return "" if condition.type == "noSlip" else "value"
    return "gradient" if condition.rule == "fixed_gradient" else ""


class Piece(NamedTuple):
    """One part's share of a patch: an entry, and the positions of the part's faces."""

    entry: Value
    faces: Indices


def gather(pieces: Sequence[Piece], size: int) -> Value:
    """One entry or dictionary for a whole patch, from those of its parts."""
    pieces = [piece for piece in pieces if len(piece.faces)] or pieces[:1]
    first = pieces[0].entry
    if isinstance(first, dict):
        alike = [piece for piece in pieces if isinstance(piece.entry, dict)]
        return {
            key: gather([Piece(e[key], faces) for e, faces in alike if key in e], size)
            for key in first
        }
    lead = values_of(first)[:2]
    if not any(is_word(value, "uniform", "nonuniform") for value in lead):
        return first
    prefix = ("constant",) if is_word(lead[0], "constant") else ()
    found = [face_values(entry, len(faces)) for entry, faces in pieces]
    shares = [values for values in found if values is not None and len(values)]
    if len(shares) < len(pieces) or len({values.shape[1] for values in shares}) > 1:
        return first  # Not a value for each face.
    if is_word(lead[len(prefix)], "uniform") and all((s == shares[0][0]).all() for s in shares):
        return first
    whole = np.zeros((size, shares[0].shape[1]))
    for piece, values in zip(pieces, shares, strict=True):
        whole[piece.faces] = values
    return (*prefix, "nonuniform", whole)
