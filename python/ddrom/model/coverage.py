"""How a run's conditions and states lie against the training data."""

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.model.conditions import Conditions
from ddrom.model.parameters import Parameter, inflow_parameters, parameters_of
from ddrom.reduction.bases import Reduced
from ddrom.system.signals import sampled
from ddrom.system.similarity import coordinates
from ddrom.system.training import TrainingSet
from ddrom.system.trial import excursions

#: The closure is down to a third at this distance from the training range, in the logarithm of the
#: Reynolds number or in shares of an input. A wide range earns a longer reach.
_REACH, _REACH_PER_RANGE = 0.15, 0.5
#: How far the coefficients may lie outside the training data, in shares of its own spread.
_MOST_EXCURSION = 0.25
#: How much faster than in training an inflow may change.
_MOST_RATE_RATIO = 1.5


def _rate_ratio(training: TrainingSet, conditions: Conditions, name: str) -> float:
    """The fastest change of an input, over the fastest in training."""
    signal, spacing = conditions.inputs.signals[name], conditions.nearest.time_scales.spacing
    seen = max(np.abs(np.diff(r.inputs[name]) / np.diff(r.times)).max() for r in training.runs)
    if not seen or not callable(signal):
        return 0.0
    # Over the training data's own spacing, so that both rates are blurred alike.
    later = np.minimum(conditions.times + spacing, conditions.end)
    return float(np.abs(signal(later) - signal(conditions.times)).max() / spacing / seen)


def _warn_of(parameter: Parameter, reduced: Reduced, conditions: Conditions) -> None:
    """The test is on the input, which no level changes; the words are in the user's terms."""
    name, training, weights = parameter.name, reduced.training, parameter.weights.items()
    seen = np.sum([weight * training.history(key) for key, weight in weights], axis=0)
    signals = conditions.inputs.signals
    values = np.sum([w * sampled(signals[key], conditions.times) for key, w in weights], axis=0)
    low, high = seen.min(), seen.max()
    slack = 0.03 * (high - low) * bool(parameter.patch) + 1e-5 * max(-low, high)
    row = int(np.maximum(low - values, values - high).argmax())
    if not low - slack <= values[row] <= high + slack:
        level = conditions.levels[parameter.field] if parameter.relative else 0.0
        shown = np.array([values[row], low, high]) + sampled(level, conditions.times[[row]])
        subject = f"{name} = {shown[0]:g}"
        if parameter in inflow_parameters(reduced).values():
            shown /= parameter.unit
            subject = f"The inflow factor {shown[0]:.4g} on {parameter.patch!r}"
        low, high = sorted(shown[1:])
        _arguments.warn(f"{subject} is outside the trained range, {low:.4g} to {high:.4g}.")
    elif (parameter.field, parameter.patch) in conditions.replaced and (
        ratio := max(_rate_ratio(training, conditions, key) for key in parameter.weights)
    ) > _MOST_RATE_RATIO:
        _arguments.warn(
            f"The inflow on {parameter.patch!r} changes {ratio:.2g} times as fast as any in "
            "training."
        )


def warn_outside_range(reduced: Reduced, conditions: Conditions) -> None:
    for parameter in parameters_of(reduced).values():
        if parameter.weights.keys() <= conditions.inputs.signals.keys():
            _warn_of(parameter, reduced, conditions)


def closure_range(training: TrainingSet) -> tuple[Floats, Floats, Floats]:
    """For each of the `coordinates`: the least and the most in training, and the reach beyond."""
    seen = np.vstack([coordinates(training, run.history) for run in training.runs])
    return seen.min(axis=0), seen.max(axis=0), _REACH + _REACH_PER_RANGE * np.ptp(seen, axis=0)


def _outside(training: TrainingSet, inputs: Floats) -> Floats:
    low, high, reach = closure_range(training)
    here = coordinates(training, inputs)
    return np.maximum(np.maximum(low - here, here - high), 0) / reach


def closure_weights(training: TrainingSet, inputs: Floats) -> Floats:
    """For each row of `inputs`: one in the training range, falling smoothly to zero outside it."""
    return np.exp(-np.square(_outside(training, inputs)).sum(axis=1))


def closure_weight(training: TrainingSet, conditions: Conditions) -> float:
    """One weight for a whole run, from its mean distance to that range."""
    count = 1 if all(conditions.inputs.constant) else 1001
    inputs = conditions.inputs.at(np.linspace(conditions.start, conditions.end, count))
    return float(np.exp(-np.square(_outside(training, inputs).mean(axis=0)).sum()))


def warn_of_excursions(training: TrainingSet, times: Floats, a: Floats) -> None:
    distances = excursions(np.vstack([run.a for run in training.runs]), a)
    if distances.max() > _MOST_EXCURSION:
        _arguments.warn(
            "The run leaves the range of its training data at "
            f"t = {times[np.argmax(distances > _MOST_EXCURSION)]:.6g}, "
            f"by up to {100 * distances.max():.0f} % of that range; do not trust it from there on."
        )
