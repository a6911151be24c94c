"""Boundary values as the inputs of a model, read off the snapshots.

An input is a factor on a fixed profile of one patch. The factor of a patch's first profile is one
at the first snapshot, or at the peak if the patch starts from rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.case.boundary_roles import Role, role_of
from ddrom.reduction.data import Input
from ddrom.reduction.profiles import Profiles
from ddrom.reduction.snapshots import Snapshots

_UNCHANGING = 1e-9
#: The solver sets a total pressure with a velocity one correction old, so it is recovered only to
#: this share of the dynamic head.
_HEAD_LAG = 0.05


@dataclass(frozen=True)
class RecordedInput:
    description: Input
    #: A field by node: the profile on the patch, zero elsewhere.
    lift: Floats
    #: By snapshot: the factor on the profile, and what the condition prescribes. They differ by
    #: the dynamic head on a total-pressure patch.
    value: Floats
    prescribed: Floats
    #: How much of the profile each mode's own boundary values hold.
    carried: Floats
    #: On a total-pressure patch, each face's weight in the dynamic head.
    head_weights: Floats | None = None


class _Head:
    """Half the squared speed where the flow enters a patch, averaged over the patch."""

    def __init__(self, snapshots: Snapshots, patch: str) -> None:
        self._mesh, self._patch = snapshots.mesh, patch
        sizes = np.linalg.norm(self._mesh.areas(patch), axis=1)
        self._weights = 0.5 * sizes / self._mesh.ranks.sum(sizes.sum())
        self.history = np.zeros(len(snapshots))
        self._entering, self._passing = np.zeros(len(sizes)), np.zeros(len(sizes))

    def observe(self, numbers: Indices, block: Floats) -> None:
        velocity = block[:, self._mesh.nodes(self._patch)]
        squares = np.square(velocity).sum(axis=2)
        entering = squares * (np.sum(velocity * self._mesh.areas(self._patch), axis=2) < 0)
        self.history[numbers] = self._mesh.ranks.sum(entering @ self._weights)
        self._entering += entering.sum(axis=0)
        self._passing += squares.sum(axis=0)

    def frozen_weights(self) -> Floats:
        return self._weights * self._entering / np.where(self._passing > 0, self._passing, 1.0)


def _steadied(history: Floats, spans: Sequence[slice], tolerance: float) -> Floats:
    """Each case whose values stay within `tolerance` gets their mean exactly."""
    history = history.copy()
    for span in spans:
        if np.ptp(history[span]) <= tolerance:
            history[span] = history[span].mean()
    return history


class InputRecorder:
    """Watches the boundary values of U and p go by."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._snapshots, self._mesh = snapshots, snapshots.mesh
        self._roles: dict[tuple[str, str], Role] = {}
        self._profiles: dict[tuple[str, str], Profiles] = {}
        self._heads: dict[str, _Head] = {}
        for field in ("U", "p"):
            for patch in self._mesh.surfaces:
                role = role_of(field, snapshots.info(field).conditions[patch])
                profiles = None if role is Role.DERIVED else self._watch(field, patch, role)
                if profiles and profiles.area > 0:
                    self._roles[field, patch], self._profiles[field, patch] = role, profiles
                    if role is Role.TOTAL_PRESSURE:
                        self._heads[patch] = _Head(snapshots, patch)

    def _watch(self, field: str, patch: str, role: Role) -> Profiles:
        areas, fixed = self._mesh.areas(patch), None
        if role is Role.TOTAL_PRESSURE:
            fixed = np.ones((len(areas), 1))
        if role is Role.FLOW_RATE:
            first = self._snapshots.read("U", np.array([0]))[0, self._mesh.nodes(patch)]
            inward = -areas / np.linalg.norm(areas, axis=1, keepdims=True)
            entering = np.sum(first * inward, axis=1) > 0.5 * np.linalg.norm(first, axis=1)
            # A generated inlet is all inlet; a free stream enters on part of its patch.
            free_stream = "reestream" in self._snapshots.info("U").conditions[patch].type
            fixed = inward * entering[:, None] if free_stream else inward
        return Profiles(self._mesh, patch, len(self._snapshots), 3 if field == "U" else 1, fixed)

    def observe(self, field: str, numbers: Indices, block: Floats) -> None:
        for (watched, _), profiles in self._profiles.items():
            if watched == field:
                profiles.observe(numbers, block)
        for head in self._heads.values() if field == "U" else ():
            head.observe(numbers, block)

    def inputs(self, field: str, modes: Floats, typical: float) -> list[RecordedInput]:
        """Once all has been seen. `typical` is the size of the field's values."""
        found = []
        for (watched, patch), profiles in self._profiles.items():
            if watched != field:
                continue
            histories = [self._history(field, patch, column) for column in profiles.history.T]
            varying = any(
                np.ptp(prescribed[span]) > 0
                for _, prescribed in histories
                for span in self._snapshots.spans
            )
            if self._roles[field, patch] is Role.STORED and (varying or not profiles.complete):
                continue
            for index, (value, prescribed) in enumerate(histories):
                size = float(np.sqrt(profiles.mean_squares(profiles.shapes)[index]))
                if size * np.abs([value, prescribed]).max() > _UNCHANGING * typical:
                    found.append(self._record(field, patch, index, value, prescribed, size, modes))
        return found

    def _history(self, field: str, patch: str, value: Floats) -> tuple[Floats, Floats]:
        role, spans = self._roles[field, patch], self._snapshots.spans
        tolerance = _UNCHANGING * float(np.abs(value).max())
        if role is Role.TOTAL_PRESSURE:
            head = self._heads[patch].history
            return value, _steadied(value + head, spans, tolerance + _HEAD_LAG * head.max())
        steady = _steadied(value, spans, np.inf if role is Role.FLOW_RATE else tolerance)
        return steady, steady

    def _record(
        self,
        field: str,
        patch: str,
        index: int,
        value: Floats,
        prescribed: Floats,
        size: float,
        modes: Floats,
    ) -> RecordedInput:
        mesh, profiles = self._mesh, self._profiles[field, patch]
        peak = prescribed[np.abs(prescribed).argmax()]
        unit = prescribed[0] if index == 0 and abs(prescribed[0]) > 1e-3 * abs(peak) else peak
        if abs(unit) < _HEAD_LAG * np.abs(value - prescribed).max():
            unit = np.abs(value).max()
        lift = np.zeros(modes.shape[1:])
        lift[profiles.nodes] = profile = unit * profiles.shapes[index]

        mean = mesh.ranks.sum(np.linalg.norm(mesh.areas(patch), axis=1) @ profile) / profiles.area
        outflow = float(mesh.ranks.sum(np.sum(mesh.areas(patch) * profile))) if field == "U" else 0
        size *= abs(unit)
        passes_through = abs(outflow) > 1e-3 * size * profiles.area
        fluctuates = self._roles[field, patch] in (Role.FLOW_RATE, Role.TOTAL_PRESSURE)
        head = self._heads.get(patch) if field == "p" else None
        return RecordedInput(
            Input(field, patch, index, size, mean, outflow * passes_through, fluctuates),
            lift,
            value / unit,
            prescribed / unit,
            profiles.factors(modes[:, profiles.nodes])[:, index] / unit,
            head.frozen_weights() / unit if head else None,
        )
