"""What a user can set, by name and in the case's units, and the inputs that it makes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ddrom._arrays import Floats
from ddrom.foam.writing.dictionaries import Place
from ddrom.reduction.bases import Reduced
from ddrom.reduction.levels import follows_its_patch
from ddrom.system.signals import Signal, combined, sampled
from ddrom.system.training import Input, Run, TrainingSet, unit_value


@dataclass(frozen=True)
class Parameter:
    """Its value is a sum over some inputs, plus its field's level if `relative`."""

    name: str
    field: str
    patch: str | None
    #: By input. All but the components of a velocity have one, of their own name.
    weights: dict[str, float]
    relative: bool = False
    #: Whether its field's level is this very value, at all times or at the start.
    is_level: bool = False
    #: The value that an `inflow` factor of one means.
    unit: float = 1.0

    @property
    def scale(self) -> float:
        return self.weights[self.name]

    def value(self, inputs: Mapping[str, Floats], levels: Mapping[str, Floats]) -> Floats:
        if self.is_level and not self.relative:
            return levels[self.field]
        own = np.sum([weight * inputs[name] for name, weight in self.weights.items()], axis=0)
        return own + levels[self.field] if self.relative else own

    def history(self, run: Run) -> Floats:
        return self.value(run.inputs, run.levels)


def _of_input(reduced: Reduced, source: Input) -> Parameter:
    has_mean = len(source.mean) == 1 and abs(source.mean[0]) > 1e-3 * source.rms
    scale = source.mean[0] if has_mean else source.magnitude
    relative = (
        has_mean
        and source.name == f"{source.patch}.{source.field}"
        and bool(reduced.bases[source.field].reference)
    )
    return Parameter(source.name, source.field, source.patch, {source.name: scale}, relative)


def _components(training: TrainingSet, patch: str | None) -> list[Parameter]:
    """Of a patch's mean velocity, if its direction varies."""
    own = [each for each in training.boundary_inputs("U") if each.patch == patch]
    means = np.column_stack([training.history(i.name) for i in own]) @ [i.mean for i in own]
    least = 1e-3 * max(np.abs(training.history(i.name)).max() * i.rms for i in own)
    if np.linalg.svd(means, compute_uv=False)[1] <= least * np.sqrt(len(means)):
        return []
    return [
        Parameter(f"{patch}.U_{'xyz'[axis]}", "U", patch, {i.name: i.mean[axis] for i in own})
        for axis in np.flatnonzero(np.abs(means).max(axis=0) > least)
    ]


#: One run asks for them several times, which would cost as much as the run itself.
_FOUND: WeakKeyDictionary[Reduced, dict[str, Parameter]] = WeakKeyDictionary()


def _every_parameter(reduced: Reduced) -> Mapping[str, Parameter]:
    """A patch's further profiles are inputs, as are products of coefficients, but no parameters."""
    if reduced in _FOUND:
        return _FOUND[reduced]
    training = reduced.training
    own = (i for i in training.inputs if not i.powers and not (i.patch and i.name.endswith("]")))
    found = {source.name: _of_input(reduced, source) for source in own}
    for patch in dict.fromkeys(source.patch for source in training.boundary_inputs("U")):
        found |= {each.name: each for each in _components(training, patch)}
    for field, basis in reduced.bases.items():
        if basis.reference and basis.reference.patch:
            name, patch = f"{basis.reference.patch}.{field}", basis.reference.patch
            level = unit_value(np.concatenate([run.levels[field] for run in training.runs]))
            if not follows_its_patch(field, basis.reference):
                found |= {name: replace(found[name], is_level=True)} if name in found else {}
            elif name not in found or abs(level) > 1e-3 * abs(found[name].scale):
                found[name] = Parameter(name, field, patch, {name: level}, is_level=True)

    def unit(each: Parameter) -> float:
        if each.relative and any(run.levels[each.field].any() for run in training.runs):
            return unit_value(np.concatenate(list(map(each.history, training.runs)))) or each.scale
        return each.weights.get(each.name, 0.0)

    return _FOUND.setdefault(reduced, {n: replace(p, unit=unit(p)) for n, p in found.items()})


def parameters_of(reduced: Reduced) -> dict[str, Parameter]:
    """Where a velocity's direction varies, its components stand for its speed."""
    found = _every_parameter(reduced)
    turning = {f"{each.patch}.U" for each in found.values() if each.name not in each.weights}
    return {name: each for name, each in found.items() if name not in turning}


def trained_ranges(reduced: Reduced) -> dict[str, tuple[float, float]]:
    runs, parameters = reduced.training.runs, parameters_of(reduced)
    histories = {n: np.concatenate([p.history(run) for run in runs]) for n, p in parameters.items()}
    return {name: (float(values.min()), float(values.max())) for name, values in histories.items()}


def inflow_parameters(reduced: Reduced) -> dict[str, Parameter]:
    """By patch, the one that `inflow` sets: its velocity, or else its pressure."""
    leaders: dict[str, Parameter] = {}
    for each in _every_parameter(reduced).values():
        if each.patch and each.field in ("U", "p") and each.unit:
            leaders.setdefault(each.patch, each)
    return leaders


def _weighted(weights: Floats, *values: Floats) -> Floats:
    return np.tensordot(weights, np.array(values), axes=1)


def _product(powers: list[int], *values: Floats) -> Floats:
    return np.prod(np.transpose(values) ** np.array(powers, float), axis=-1)


def _turned(
    components: list[Parameter], inputs: Mapping[str, Signal], values: Mapping[str, Signal]
) -> dict[str, Signal]:
    """The least change of a patch's inputs that gives its mean velocity these components."""
    names, given = list(components[0].weights), [c.name in values for c in components]
    means = np.array([list(each.weights.values()) for each in components])
    gains = np.linalg.pinv(means, rcond=1e-6)[:, given]
    mixes = np.hstack([np.eye(len(names)) - gains @ means[given], gains])
    signals = [inputs[n] for n in names] + [values[c.name] for c in components if c.name in values]
    return {
        n: combined(partial(_weighted, mix), *signals) for n, mix in zip(names, mixes, strict=True)
    }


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
    parameters = _every_parameter(reduced)
    new_inputs: dict[str, Signal] = {}
    new_levels: dict[str, Signal] = {}
    for each in (parameters[name] for name in values if parameters[name].is_level):
        value = values[each.name]
        if not each.relative:
            new_levels[each.field] = value
        elif start is not None:
            new_levels[each.field] = sampled(value, np.array([start]))[0]

    for name, each in parameters.items():
        level = {**levels, **new_levels}[each.field] if each.relative else 0.0
        if name in values and name not in each.weights:
            own = [p for p in parameters.values() if p.weights.keys() == each.weights.keys()]
            new_inputs |= _turned(own, inputs, values)
        elif name in values:
            # The other profiles of a patch that is set are switched off.
            new_inputs |= {other: 0.0 for other in inputs if other.startswith(f"{name}[")}
            if name in inputs:
                difference = partial(_weighted, np.array([1, -1]) / each.scale)
                new_inputs[name] = combined(difference, values[name], level)
        elif each.relative and each.field in new_levels:
            shifted = partial(_weighted, np.array([each.scale, 1, -1]) / each.scale)
            new_inputs[name] = combined(shifted, inputs[name], levels[each.field], level)

    for source in reduced.training.inputs:
        if source.powers:
            factors = ({**inputs, **new_inputs}[name] for name in source.powers)
            product = combined(partial(_product, list(source.powers.values())), *factors)
            new_inputs |= {source.name: product} if product != inputs[source.name] else {}
    return new_inputs, new_levels


def changed_entries(training: TrainingSet, values: Floats) -> dict[Place, Floats]:
    """The coefficients to which these values of the inputs differ from the first case's."""
    old: dict[Place, Floats] = {}
    new: dict[Place, Floats] = {}
    for source, first, value in zip(
        training.inputs, training.runs[0].history[0], values, strict=True
    ):
        for entries, factor in ((old, first), (new, value)) if source.place else ():
            entries[source.place] = entries.get(source.place, 0) + np.multiply(source.mean, factor)
    return {
        place: x for place, x in new.items() if not np.allclose(x, old[place], rtol=1e-9, atol=0)
    }
