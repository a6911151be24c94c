"""The conditions of a run: its viscosity, and its inputs over time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline

from ddrom._arrays import Floats
from ddrom.foam.time_function import from_data
from ddrom.reduction.data import Law, Run

#: A constant, or values for an array of times.
Signal: TypeAlias = float | Callable[[Floats], Floats]


@dataclass(frozen=True)
class Drive:
    nu: float
    signals: tuple[Signal, ...]

    @property
    def constant(self) -> list[bool]:
        """For each input, with the viscosity and the number one at the end."""
        return [not callable(signal) for signal in self.signals] + [True, True]

    def at(self, times: Floats) -> Floats:
        """u(t): a row for each time."""
        values = np.empty((len(times), len(self.signals) + 2))
        for column, signal in enumerate((*self.signals, self.nu, 1.0)):
            values[:, column] = signal(times) if callable(signal) else signal
        return values


def held_spline(times: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """Through the given values; the first and the last hold outside their span."""
    spline = CubicSpline(times, values)
    return lambda at: spline(np.clip(at, times[0], times[-1]))


def _following(law: Law) -> Signal:
    function = from_data(law.function)
    return lambda times: function(times) @ law.weights


def replay(run: Run) -> Drive:
    """The conditions of a training case."""
    signals: list[Signal] = [
        held_spline(run.times, history) if np.ptp(history) else float(history[0])
        for history in run.inputs.T
    ]
    for law in run.laws:
        signals[law.column] = _following(law)
    return Drive(run.nu, tuple(signals))
