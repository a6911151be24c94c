"""Values for the conditions that have one but did not write it.

Solvers leave it out for a few types, and people leave it out of the initial conditions for many.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom._errors import CaseError
from ddrom.foam.conditions import CONSTRAINTS, Condition, FieldInfo, stored_key
from ddrom.foam.decomposed.assembly import Assembly
from ddrom.foam.decomposed.numbering import faces_of
from ddrom.foam.function1 import parse_function
from ddrom.foam.tokens import face_values, first_unevaluated
from ddrom.foam.topology import Patch


class _UnknowableError(Exception):
    """The value does not follow from what is in the file; the argument says why."""


@dataclass(frozen=True)
class _Boundary:
    """One patch of one snapshot."""

    assembly: Assembly
    patch: Patch
    condition: Condition
    time: float
    #: The values in the cells next to the patch.
    inside: Floats

    def __getitem__(self, key: str) -> Floats:
        """An entry on each face: a stored list, or a function of time."""
        entries, size = self.condition.entries, self.patch.size
        if (values := face_values(entries.get(key), size)) is not None:
            return values
        if function := parse_function(entries, key, self.assembly.layout.root):
            return np.repeat(function(np.array([self.time])), size, axis=0)
        unevaluated = first_unevaluated(entries.get(key))
        raise _UnknowableError(
            unevaluated.reason if unevaluated else f"its {key} is missing or not understood"
        )

    def get(self, key: str, default: float) -> Floats | float:
        return self[key] if key in self.condition.entries else default

    @cached_property
    def _triangles(self) -> tuple[Floats, Floats, Indices]:
        """Area vectors and centres of the fan about each face's middle, and each face's first."""
        mesh = self.assembly.topology
        offsets = mesh.face_offsets[self.patch.start : self.patch.start + self.patch.size + 1]
        corners = mesh.points[mesh.face_points[offsets[0] : offsets[-1]]]
        starts, sizes = offsets[:-1] - offsets[0], np.diff(offsets)
        following = np.roll(corners, -1, axis=0)
        following[starts + sizes - 1] = corners[starts]
        middles = np.repeat(np.add.reduceat(corners, starts) / sizes[:, None], sizes, axis=0)
        areas = np.cross(corners - middles, following - middles) / 2
        return areas, (corners + following + middles) / 3, starts

    @property
    def areas(self) -> Floats:
        areas, _, starts = self._triangles
        return np.add.reduceat(areas, starts)

    @property
    def centres(self) -> Floats:
        areas, centres, starts = self._triangles
        weights = np.linalg.norm(areas, axis=1, keepdims=True)
        return np.add.reduceat(weights * centres, starts) / np.add.reduceat(weights, starts)

    @property
    def normals(self) -> Floats:
        return _unit(self.areas)

    def tangential(self, values: Floats) -> Floats:
        if values.shape[1] == 1:
            return values
        return values - self.normals * np.sum(self.normals * values, axis=1, keepdims=True)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _partial_slip(b: _Boundary) -> Floats:
    fraction = b["valueFraction"]
    return (1 - fraction) * b.tangential(b.inside) + fraction * b.get("refValue", 0)


def _fixed_normal_slip(b: _Boundary) -> Floats:
    return b["fixedValue"] - b.tangential(b["fixedValue"]) + b.tangential(b.inside)


def _rotating_wall(b: _Boundary) -> Floats:
    return b.tangential(b["omega"] * np.cross(_unit(b["axis"]), b.centres - b["origin"]))


def _flow_rate(b: _Boundary) -> Floats:
    if len(b.assembly.parts) < b.assembly.layout.n_parts:
        raise _UnknowableError("one rank does not know the patch's whole area")
    return -b["volumetricFlowRate"] / np.linalg.norm(b.areas, axis=1).sum() * b.normals


#: Types that start from the values next to them. AMI and overset are not interpolated.
_FROM_INSIDE = (
    "advective",
    "cyclicACMI",
    "cyclicAMI",
    "extrapolatedCalculated",
    "fixedFluxExtrapolatedPressure",
    "fixedFluxPressure",
    "kqRWallFunction",
    "nonConformalCyclic",
    "nonConformalError",
    "overset",
    "waveTransmissive",
)

_EVALUATIONS: dict[str, Callable[[_Boundary], Floats]] = {
    "uniformFixedValue": lambda b: b["uniformValue"],
    "surfaceNormalFixedValue": lambda b: b["refValue"] * b.get("ramp", 1) * b.normals,
    "uniformNormalFixedValue": lambda b: b["uniformValue"] * b.get("ramp", 1) * b.normals,
    "partialSlip": _partial_slip,
    "fixedNormalSlip": _fixed_normal_slip,
    "rotatingWallVelocity": _rotating_wall,
    "translatingWallVelocity": lambda b: b.tangential(b["U"]),
    "flowRateInletVelocity": _flow_rate,
    "inletOutlet": lambda b: b["inletValue"],
    "uniformInletOutlet": lambda b: b["uniformInletValue"],
    "outletInlet": lambda b: b["outletValue"],
    "totalPressure": lambda b: b["p0"],
    "uniformTotalPressure": lambda b: b["p0"],
    **dict.fromkeys(
        ("freestream", "freestreamVelocity", "freestreamPressure"), lambda b: b["freestreamValue"]
    ),
    **dict.fromkeys(_FROM_INSIDE, lambda b: b.inside),
}


def _evaluate(boundary: _Boundary) -> Floats:
    if boundary.condition.type not in _EVALUATIONS:
        raise _UnknowableError("ddrom cannot evaluate this type")
    try:
        with np.errstate(all="ignore"):
            values = _EVALUATIONS[boundary.condition.type](boundary)
    except ValueError:
        raise _UnknowableError("its entries do not fit together") from None
    if values.shape != boundary.inside.shape or not np.isfinite(values).all():
        raise _UnknowableError("its entries do not give a finite value of the field's kind")
    return values


def fill_unstored(
    assembly: Assembly, info: FieldInfo, time: float, row: Floats, path: Path
) -> None:
    """Complete a snapshot that was read from `path`, or raise."""
    mesh = assembly.topology
    if info.kind == "surface":
        for patch in mesh.patches:
            stored = "value" in info.conditions[patch.name].entries
            if patch.size and not stored and patch.type not in {*CONSTRAINTS, "processor"}:
                raise CaseError(f"{path}, patch {patch.name}: there is no value")
        return
    for patch in mesh.patches:
        condition = info.conditions[patch.name]
        key = stored_key(condition, info.kind)
        if patch.size == 0 or not key or key in condition.entries:
            continue
        boundary = _Boundary(assembly, patch, condition, time, row[mesh.owner[faces_of(patch)]])
        try:
            row[mesh.patch_nodes[patch.name]] = _evaluate(boundary)
        except _UnknowableError as cause:
            raise CaseError(
                f"{path}, patch {patch.name}: {condition.type} stores no {key}, and {cause}"
            ) from None
