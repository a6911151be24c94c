"""The training cases in the model's own terms: coefficients and inputs over time."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ddrom._arrays import Floats, Indices

#: A change below this share of another is what a converged solver leaves.
STEADY_SHARE = 1e-3


@dataclass(frozen=True)
class Input:
    """A number that drives the system: a coefficient, or the factor on a profile of a patch."""

    name: str
    #: The field whose equation, or whose boundary, it belongs to.
    field: str
    #: The power of the speed with which it grows from one flow to a similar one.
    speed_power: float
    patch: str | None = None
    #: The profile's mean, or a coefficient's direction. Then the profile's mean magnitude, its
    #: root mean square and its net outflow.
    mean: tuple[float, ...] = (1.0,)
    magnitude: float = 1.0
    rms: float = 1.0
    outflow: float = 0.0
    #: Whether the input is only the mean of values that come and go.
    fluctuates: bool = False
    #: Of a product of other inputs, such as nu/Pr: the power of each.
    powers: Mapping[str, int] = dataclasses.field(default_factory=dict)
    #: Of a coefficient: its file in the case, and the keys down to its entry.
    place: tuple[str | int, ...] = ()

    @property
    def is_gradient(self) -> bool:
        """Whether its profile is a scalar's normal gradient, and not its value."""
        return self.name.startswith(f"{self.patch}.{self.field}_gradient")


def unit_value(history: Floats) -> float:
    """What a factor of one means: the first value, or the peak of one that starts from rest."""
    peak = history[np.abs(history).argmax()]
    return float(history[0] if abs(history[0]) > 1e-3 * abs(peak) else peak)


@dataclass(frozen=True)
class Prescription:
    """An input at any time: a sum over the components of the time function in its condition."""

    function: Any
    weights: Floats
    offset: float = 0.0


@dataclass(frozen=True)
class Run:
    """One training case, reduced. Arrays have a row for each time."""

    name: str
    times: Floats
    coefficients: dict[str, Floats]
    #: By field: the squared norms of the snapshots.
    energies: dict[str, Floats]
    #: By input: what the case prescribes.
    inputs: dict[str, Floats]
    #: What a total pressure's profile holds beyond that, which is minus the dynamic head.
    heads: dict[str, Floats] = dataclasses.field(default_factory=dict)
    #: By scalar field: the reference level that was taken out of its snapshots.
    levels: dict[str, Floats] = dataclasses.field(default_factory=dict)
    #: By input, or by field for its level.
    prescriptions: dict[str, Prescription] = dataclasses.field(default_factory=dict)

    @property
    def a(self) -> Floats:
        return self.coefficients["U"]

    @property
    def b(self) -> Floats:
        return self.coefficients["p"]

    @cached_property
    def leading(self) -> str:
        """The field that shows how the case changes: U, unless a steady flow carries a scalar."""
        swings = {
            name: np.sqrt(self.coefficients[name].var(axis=0).sum() / (energies.max() or 1.0))
            for name, energies in self.energies.items()
            if name != "p"
        }
        most = max(swings, key=swings.__getitem__)
        return most if swings["U"] < STEADY_SHARE * swings[most] else "U"

    @property
    def unsteady(self) -> Floats:
        return self.coefficients[self.leading]

    @cached_property
    def history(self) -> Floats:
        """The inputs side by side."""
        return np.column_stack(list(self.inputs.values()))

    @property
    def steady(self) -> bool:
        """Whether the inputs stay the same."""
        return not np.ptp(self.history, axis=0).any()

    def truncated(self, counts: Mapping[str, int]) -> "Run":
        """Laid out as a file gives it back, so that a loaded model runs to the same bits."""
        kept = {n: values for n, values in self.coefficients.items() if n in counts}
        return replace(
            self,
            coefficients={n: np.ascontiguousarray(v[:, : counts[n]]) for n, v in kept.items()},
            energies={name: values for name, values in self.energies.items() if name in counts},
        )

    def at(self, rows: Indices) -> "Run":
        series: dict[str, Any] = {
            name: {key: values[rows] for key, values in getattr(self, name).items()}
            for name in ("coefficients", "energies", "inputs", "heads", "levels")
        }
        return replace(self, times=self.times[rows], **series)


@dataclass(frozen=True)
class TrainingSet:
    runs: tuple[Run, ...]
    #: Those of the velocity's patches first.
    inputs: tuple[Input, ...]
    #: The mean over the domain and the snapshots, or zero.
    eddy_viscosity: float
    #: Whether the solver's momentum equation has terms that the reduced one lacks.
    has_sources: bool
    #: The fields that do not act on the flow.
    passive: tuple[str, ...] = ()

    def boundary_inputs(self, name: str) -> list[Input]:
        """One for each lift of a field."""
        return [each for each in self.inputs if each.field == name and each.patch is not None]

    def history(self, name: str) -> Floats:
        """One input in all the cases, one after another."""
        return np.concatenate([run.inputs[name] for run in self.runs])

    @cached_property
    def reference_velocity(self) -> str | None:
        """The first input, if it is a velocity well above zero throughout and no source acts.

        Such a flow scales with that input, and so should its closure.
        """
        others = (
            i.patch is None and i.name != "nu" and i.field not in self.passive for i in self.inputs
        )
        if self.has_sources or any(others) or not (velocities := self.boundary_inputs("U")):
            return None
        history = self.history(velocities[0].name)
        return velocities[0].name if history.min() > 0.2 * history.max() else None

    def truncated(self, counts: Mapping[str, int]) -> "TrainingSet":
        return replace(self, runs=tuple(run.truncated(counts) for run in self.runs))

    def without(self, fields: Collection[str]) -> "TrainingSet":
        """With none of these fields' inputs."""
        inputs = tuple(each for each in self.inputs if each.field not in fields)
        runs = (replace(r, inputs={i.name: r.inputs[i.name] for i in inputs}) for r in self.runs)
        return replace(self, runs=tuple(runs), inputs=inputs)
