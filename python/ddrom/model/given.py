"""The `nu`, `inflow` and `parameters` of a run, as one signal for each parameter that is set."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.case.window import Window
from ddrom.model.parameters import Parameter, inflow_parameters, parameters_of
from ddrom.model.tables import as_table
from ddrom.reduction.bases import Reduced
from ddrom.system.signals import Signal, combined


def _elementwise(label: str, function: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    """Calls a function of one time on a whole array, if it turns out to take one."""

    def evaluate(times: Floats) -> Floats:
        ends = [
            _arguments.finite(f"{label} at t = {time:g}", function(time))
            for time in times[[0, -1]].tolist()
        ]
        try:
            values = np.asarray(function(times), dtype=float) if len(times) > 2 else np.zeros(0)
        except Exception:
            values = np.zeros(0)
        if values.shape != times.shape or not np.allclose(values[[0, -1]], ends):
            values = np.array([function(time) for time in times.tolist()], dtype=float)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            raise ValueError(f"{label} is {values[bad[0]]} at t = {times[bad[0]]:g}")
        return values

    return evaluate


class GivenValues:
    def __init__(
        self,
        reduced: Reduced,
        nu: float | None = None,
        inflow: Mapping[str, object] | None = None,
        parameters: Mapping[str, object] | None = None,
        like: Window | None = None,
    ) -> None:
        #: The case whose files set all that `values` does not.
        self.like = like
        #: By parameter, in the case's own units.
        self.values: dict[str, Signal] = {} if nu is None else {"nu": _arguments.positive("nu", nu)}
        #: By patch, the times of its table.
        self.tables: dict[str, Floats] = {}
        for argument, values, known, key in (
            ("inflow", inflow, inflow_parameters(reduced), "patch"),
            ("parameters", parameters, parameters_of(reduced), "name"),
        ):
            if values is not None and not isinstance(values, Mapping):
                raise ValueError(f"{argument} is {values!r}; it must map each {key} to a value")
            for name, value in (values or {}).items():
                each = known[_arguments.choice(f"a {key} in {argument}", name, known)]
                if each.name in self.values:
                    raise ValueError(f"{each.name} is set twice, the second time in {argument}")
                signal = self._signal(f"{argument}[{name!r}]", each, value)
                unit = each.unit if argument == "inflow" else 1.0
                self.values[each.name] = combined(np.multiply, signal, unit)

    def _signal(self, label: str, parameter: Parameter, value: object) -> Signal:
        if parameter.name == "nu":
            return _arguments.positive(label, value)
        if parameter.patch is None or isinstance(_arguments.unwrapped(value), Real):
            return _arguments.finite(label, value)
        if callable(value):
            return _elementwise(label, value)
        times, values = as_table(value).T
        if not np.ptp(values):
            return float(values[0])
        self.tables[parameter.patch] = times
        return lambda at: np.interp(at, times, values)

    def warn_of_short_tables(self, start: float, end: float) -> None:
        slack = 1e-3 * (end - start)
        for patch, times in self.tables.items():
            if times[0] > start + slack or times[-1] < end - slack:
                _arguments.warn(
                    f"The table for {patch!r} covers t = {times[0]:g} to {times[-1]:g} and the run "
                    f"{start:g} to {end:g}; its end values are held."
                )
