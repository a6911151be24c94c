"""Boundary values as the inputs of a model, read off the snapshots.

An input is a factor on a fixed profile of one patch. The factor of a patch's first profile is one
at the first snapshot, or at the peak if the patch starts from rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.case.boundary_roles import Role, role_of
from ddrom.reduction.levels import RelativeSnapshots, follows_its_patch
from ddrom.reduction.profiles import MOST_PROFILES, Profiles, has_gradient_input, patch_values
from ddrom.reduction.snapshots import Snapshots
from ddrom.system.similarity import SPEED_POWERS
from ddrom.system.training import Input, unit_value

_UNCHANGING = 1e-9
#: The solver sets a total pressure with a velocity one correction old, so it is recovered only to
#: this share of the dynamic head.
_HEAD_LAG = 0.05


@dataclass(frozen=True)
class RecordedInput:
    source: Input
    #: A field by node: the profile on the patch, zero elsewhere.
    lift: Floats
    #: By snapshot: the factor on the profile that the condition prescribes.
    prescribed: Floats
    #: How much of the profile each mode's own boundary values hold.
    traces: Floats
    #: On a total-pressure patch: minus the dynamic head by snapshot, and each face's weight in it.
    head: Floats | None = None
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


def _unit(index: int, value: Floats, prescribed: Floats) -> float:
    """The value at which a profile's factor is one."""
    unit = unit_value(prescribed) if index == 0 else prescribed[np.abs(prescribed).argmax()]
    lost_in_the_head = abs(unit) < _HEAD_LAG * np.abs(value - prescribed).max()
    return float(np.abs(value).max() if lost_in_the_head else unit)


class InputRecorder:
    """Watches the boundary values of the solved fields go by."""

    def __init__(self, snapshots: RelativeSnapshots, fields: Sequence[str]) -> None:
        self._snapshots, self._mesh = snapshots, snapshots.mesh
        self._roles: dict[tuple[str, str], Role] = {}
        self._profiles: dict[tuple[str, str], Profiles] = {}
        self._gradients: set[tuple[str, str]] = set()
        self._heads: dict[str, _Head] = {}
        for field in fields:
            for patch in self._mesh.surfaces:
                role = role_of(field, condition := snapshots.info(field).conditions[patch])
                if has_gradient_input(field, condition):
                    role = Role.PRESCRIBED
                    self._gradients.add((field, patch))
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
        return Profiles(
            self._mesh, patch, len(self._snapshots), self._snapshots.info(field).width, fixed
        )

    def observe(self, field: str, numbers: Indices, block: Floats) -> None:
        for (watched, patch), profiles in self._profiles.items():
            if watched == field:
                gradient = (field, patch) in self._gradients
                rounding = 0.0 if gradient else self._snapshots.rounding.get(field, 0.0)
                profiles.observe(
                    numbers, patch_values(self._mesh, patch, block, gradient), rounding
                )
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
            own = []
            for index, (value, prescribed) in enumerate(histories):
                size = float(np.sqrt(profiles.mean_squares(profiles.shapes)[index]))
                if size * np.abs([value, prescribed]).max() > _UNCHANGING * typical:
                    unit = _unit(index, value, prescribed)
                    own.append((profiles.shapes[index] * unit, value / unit, prescribed / unit))
            if not own and self._is_at_the_level(field, patch):
                zero = np.zeros(len(self._snapshots))
                own = [(np.full((len(self._mesh.areas(patch)), 1), typical or 1.0), zero, zero)]
            found += [self._record(field, patch, i, modes, *each) for i, each in enumerate(own)]
        return found

    def _is_at_the_level(self, field: str, patch: str) -> bool:
        """Whether a patch prescribes a scalar's level: it has no profile left, but can be set."""
        reference = self._snapshots.references.get(field)
        if reference is None or self._roles[field, patch] is not Role.PRESCRIBED:
            return False
        if not follows_its_patch(field, reference):
            return True
        return patch != reference.patch and bool(self._snapshots.levels[field].any())

    def warnings(self) -> list[str]:
        return [
            f"The values of {field} on {patch!r} take more than {MOST_PROFILES} profiles. Only the "
            "first is an input; the rest follows the modes, and will be off."
            for (field, patch), profiles in self._profiles.items()
            if self._roles[field, patch] is Role.PRESCRIBED and not profiles.complete
        ]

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
        modes: Floats,
        profile: Floats,
        value: Floats,
        prescribed: Floats,
    ) -> RecordedInput:
        mesh, profiles = self._mesh, self._profiles[field, patch]
        lift = np.zeros(modes.shape[1:])
        gradient = (field, patch) in self._gradients
        lift[profiles.nodes] = profile * (mesh.wall_distances(patch) if gradient else 1)
        weights = np.linalg.norm(mesh.areas(patch), axis=1) / profiles.area
        mean, magnitude = (
            mesh.ranks.sum(weights @ x) for x in (profile, np.linalg.norm(profile, axis=1))
        )
        square = float(profiles.mean_squares(profile[None])[0])
        outflow = float(mesh.ranks.sum(np.sum(mesh.areas(patch) * profile))) if field == "U" else 0
        source = Input(
            f"{patch}.{field}" + "_gradient" * gradient + f"[{index}]" * (index > 0),
            field,
            SPEED_POWERS.get(field, 0),
            patch,
            tuple(mean.tolist()),
            float(magnitude),
            square**0.5,
            outflow * (abs(outflow) > 1e-3 * square**0.5 * profiles.area),
            self._roles[field, patch] in (Role.FLOW_RATE, Role.TOTAL_PRESSURE),
        )
        overlaps = np.tensordot(
            patch_values(mesh, patch, modes, gradient), profile * weights[:, None], axes=2
        )
        recorded = RecordedInput(source, lift, prescribed, mesh.ranks.sum(overlaps) / square)
        if field != "p" or patch not in self._heads:
            return recorded
        head_weights = self._heads[patch].frozen_weights() / mean[0]
        return replace(recorded, head=value - prescribed, head_weights=head_weights)
