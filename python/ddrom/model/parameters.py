"""What a user can set, by name and in the case's units, and the inputs that it makes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ddrom._arrays import Floats
from ddrom.reduction.bases import Reduced
from ddrom.reduction.levels import follows_its_patch
from ddrom.system.signals import Signal, combined, sampled
from ddrom.system.training import Run, unit_value


@dataclass(frozen=True)
class Parameter:
    """Its value is `scale` times the input of its name, plus its field's level if `relative`."""

    name: str
    field: str
    patch: str | None
    scale: float
    relative: bool = False
    #: Whether its field's level is this very value, at all times or at the start.
    is_level: bool = False
    #: The value that an `inflow` factor of one means.
    unit: float = 1.0

    def history(self, run: Run) -> Floats:
        if self.is_level and not self.relative:
            return run.levels[self.field]
        return self.scale * run.inputs[self.name] + (run.levels[self.field] if self.relative else 0)


def parameters_of(reduced: Reduced) -> dict[str, Parameter]:
    """A patch's further profiles are inputs, but no parameters."""
    training, found = reduced.training, {}
    for source in training.inputs:
        if source.patch is None or source.name == f"{source.patch}.{source.field}":
            has_mean = len(source.mean) == 1 and abs(source.mean[0]) > 1e-3 * source.rms
            scale = source.mean[0] if has_mean else source.magnitude
            relative = has_mean and bool(source.patch and reduced.bases[source.field].reference)
            found[source.name] = Parameter(source.name, source.field, source.patch, scale, relative)
    for field, basis in reduced.bases.items():
        if basis.reference and basis.reference.patch:
            name, patch = f"{basis.reference.patch}.{field}", basis.reference.patch
            level = unit_value(np.concatenate([run.levels[field] for run in training.runs]))
            if not follows_its_patch(field, basis.reference):
                found |= {name: replace(found[name], is_level=True)} if name in found else {}
            elif name not in found or abs(level) > 1e-3 * abs(found[name].scale):
                found[name] = Parameter(name, field, patch, level, is_level=True)

    def unit(parameter: Parameter) -> float:
        if not parameter.relative or not any(
            r.levels[parameter.field].any() for r in training.runs
        ):
            return parameter.scale
        history = np.concatenate([parameter.history(run) for run in training.runs])
        return unit_value(history) or parameter.scale

    return {name: replace(parameter, unit=unit(parameter)) for name, parameter in found.items()}


def trained_ranges(reduced: Reduced) -> dict[str, tuple[float, float]]:
    runs, parameters = reduced.training.runs, parameters_of(reduced)
    histories = {n: np.concatenate([p.history(run) for run in runs]) for n, p in parameters.items()}
    return {name: (float(values.min()), float(values.max())) for name, values in histories.items()}


def inflow_parameters(reduced: Reduced) -> dict[str, Parameter]:
    """By patch, the one that `inflow` sets: its velocity, or else its pressure."""
    leaders: dict[str, Parameter] = {}
    for each in parameters_of(reduced).values():
        if each.patch and each.field in ("U", "p") and each.unit:
            leaders.setdefault(each.patch, each)
    return leaders


def with_values(
    reduced: Reduced,
    inputs: Mapping[str, Signal],
    levels: Mapping[str, Signal],
    values: Mapping[str, Signal],
    start: float | None,
) -> tuple[dict[str, Signal], dict[str, Signal]]:
    """The inputs and the levels that change when some parameters take these `values`.

    Without a `start`, a level that is set once for a run stays what it is.
    """
    parameters = parameters_of(reduced)
    new_inputs: dict[str, Signal] = {}
    new_levels: dict[str, Signal] = {}
    for each in (parameters[name] for name in values if parameters[name].is_level):
        value = values[each.name]
        if not each.relative:
            new_levels[each.field] = value
        elif start is not None:
            new_levels[each.field] = sampled(value, np.array([start]))[0]

    def affine(scale: float) -> Callable[..., Floats]:
        return lambda value, level, own=0.0: own + (value - level) / scale

    for name, each in parameters.items():
        level = {**levels, **new_levels}[each.field] if each.relative else 0.0
        if name in values:
            # The other profiles of a patch that is set are switched off.
            new_inputs |= {other: 0.0 for other in inputs if other.startswith(f"{name}[")}
            if name in inputs:
                new_inputs[name] = combined(affine(each.scale), values[name], level)
        elif each.relative and each.field in new_levels:
            new_inputs[name] = combined(affine(each.scale), levels[each.field], level, inputs[name])
    return new_inputs, new_levels
