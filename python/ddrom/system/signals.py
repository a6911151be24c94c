"""The inputs of a run over time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline

from ddrom._arrays import Floats
from ddrom.foam.time_function import from_data
from ddrom.system.training import Run

#: A constant, or values for an array of times.
Signal: TypeAlias = float | Callable[[Floats], Floats]


def sampled(signal: Signal, times: Floats) -> Floats:
    return signal(times) if callable(signal) else np.full(len(times), signal)


def combined(operation: Callable[..., Floats | float], *signals: Signal) -> Signal:
    """A constant if all the signals are."""
    if not any(map(callable, signals)):
        return float(operation(*signals))
    return lambda times: np.asarray(operation(*(sampled(each, times) for each in signals)))


@dataclass(frozen=True)
class InputSignals:
    #: By input, in the order of x.
    signals: dict[str, Signal]
    #: The times at which a user's tables have their corners.
    corners: tuple[float, ...] = ()

    @property
    def constant(self) -> list[bool]:
        """For each input, and for the number one at the end."""
        return [not callable(signal) for signal in (*self.signals.values(), 1.0)]

    def at(self, times: Floats) -> Floats:
        """u(t): a row for each time."""
        return np.column_stack([sampled(each, times) for each in (*self.signals.values(), 1.0)])


def held_spline(times: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """Through the given values; the first and the last hold outside their span."""
    spline = CubicSpline(times, values)
    return lambda at: spline(np.clip(at, times[0], times[-1]))


def replayed(run: Run, histories: Mapping[str, Floats]) -> dict[str, Signal]:
    """A training case's inputs, or its levels."""

    def signal(name: str, history: Floats) -> Signal:
        if prescribed := run.prescriptions.get(name):
            function = from_data(prescribed.function)
            return lambda times: function(times) @ prescribed.weights + prescribed.offset
        return held_spline(run.times, history) if np.ptp(history) else float(history[0])

    return {name: signal(name, history) for name, history in histories.items()}
