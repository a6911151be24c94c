"""A user's `inflow`, as signals on a model's inputs."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.model.tables import as_table
from ddrom.reduction.data import Input
from ddrom.system.drive import Signal


def leading_inputs(inputs: Sequence[Input]) -> dict[str, int]:
    """For each patch that has inputs, the one that `inflow` sets: velocity before pressure."""
    columns: dict[str, int] = {}
    for column, source in enumerate(inputs):
        columns.setdefault(source.patch, column)
    return columns


def _elementwise(patch: str, function: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    """Calls a function of one time on a whole array, if it turns out to take one."""

    def evaluate(times: Floats) -> Floats:
        ends = [
            _arguments.finite(f"inflow[{patch!r}] at t = {time:g}", function(time))
            for time in times[[0, -1]].tolist()
        ]
        try:
            values = np.asarray(function(times), dtype=float) if len(times) > 2 else np.zeros(0)
        except Exception:
            values = np.zeros(0)
        if values.shape != times.shape or not np.allclose(values[[0, -1]], ends):
            values = np.array([function(time) for time in times.tolist()], dtype=float)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            raise ValueError(f"inflow[{patch!r}] is {values[bad[0]]} at t = {times[bad[0]]:g}")
        return values

    return evaluate


class Inflow:
    def __init__(self, inflow: Mapping[str, object] | None, inputs: Sequence[Input]) -> None:
        if inflow is not None and not isinstance(inflow, Mapping):
            raise ValueError(f"inflow is {inflow!r}; it must map patch names to factors")
        columns = leading_inputs(inputs)
        #: By column. The other profiles of a patch that is set are switched off.
        self.signals: dict[int, Signal] = {}
        self._spans: dict[str, Floats] = {}
        for patch, factor in (inflow or {}).items():
            leader = columns[_arguments.choice("a patch in inflow", patch, columns)]
            for column, source in enumerate(inputs):
                if (source.patch, source.field) == (patch, inputs[leader].field):
                    self.signals[column] = self._signal(patch, factor) if column == leader else 0.0

    def _signal(self, patch: str, factor: object) -> Signal:
        if isinstance(_arguments.unwrapped(factor), Real):
            return _arguments.finite(f"inflow[{patch!r}]", factor)
        if callable(factor):
            return _elementwise(patch, factor)
        times, values = as_table(factor).T
        self._spans[patch] = times[[0, -1]]
        return lambda at: np.interp(at, times, values)

    def warn_of_short_tables(self, start: float, end: float) -> None:
        slack = 1e-3 * (end - start)
        for patch, (first, last) in self._spans.items():
            if first > start + slack or last < end - slack:
                _arguments.warn(
                    f"The table for {patch!r} covers t = {first:g} to {last:g} and the run "
                    f"{start:g} to {end:g}; its end values are held."
                )
