"""How a run's conditions and states lie against the training data."""

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.model.conditions import Conditions
from ddrom.model.inflow import leading_inputs
from ddrom.reduction.data import Reduced
from ddrom.system.similarity import coordinates
from ddrom.system.trial import strays

#: The closure is down to a third at this distance from the training range, in the logarithm of the
#: Reynolds number or in shares of an input. A wide range earns a longer reach.
_REACH, _REACH_PER_RANGE = 0.15, 0.5
#: How far the coefficients may stray outside the training data, in shares of its own spread.
_STRAY = 0.25
#: How much faster than in training an inflow may change, judged at up to so many times.
_MOST_HASTE, _MOST_SAMPLES = 1.5, 20_000


def trained_viscosities(reduced: Reduced) -> tuple[float, float]:
    return min(run.nu for run in reduced.runs), max(run.nu for run in reduced.runs)


def trained_factors(reduced: Reduced) -> dict[str, tuple[float, float]]:
    history = np.vstack([run.inputs for run in reduced.runs])
    return {
        patch: (float(history[:, column].min()), float(history[:, column].max()))
        for patch, column in leading_inputs(reduced.inputs).items()
    }


def _haste(reduced: Reduced, conditions: Conditions, column: int) -> float:
    """The fastest change of an input that the user set, over the fastest in training."""
    source = reduced.inputs[column]
    if (source.field, source.patch) not in conditions.replaced:
        return 0.0
    seen = max(np.abs(np.diff(r.inputs[:, column]) / np.diff(r.times)).max() for r in reduced.runs)
    if not seen:
        return 0.0
    # At the training data's own spacing, so that both rates are blurred alike.
    spacing = float(np.median(np.diff(conditions.nearest.times)))
    count = int(np.clip((conditions.end - conditions.start) / spacing, 1, _MOST_SAMPLES))
    times, step = np.linspace(conditions.start, conditions.end, count + 1, retstep=True)
    return float(np.abs(np.diff(conditions.drive.at(times)[:, column])).max() / step / seen)


def warn_outside_range(reduced: Reduced, conditions: Conditions) -> None:
    low, high = trained_viscosities(reduced)
    if not low * (1 - 1e-6) <= conditions.drive.nu <= high * (1 + 1e-6):
        _arguments.warn(
            f"nu = {conditions.drive.nu:g} is outside the trained range, {low:g} to {high:g}."
        )
    inputs, columns = conditions.sampled(), leading_inputs(reduced.inputs)
    for patch, (low, high) in trained_factors(reduced).items():
        factors = inputs[:, columns[patch]]
        slack = 0.03 * (high - low) + 1e-5 * max(-low, high)
        if factors.min() < low - slack or factors.max() > high + slack:
            worst = factors.min() if low - factors.min() > factors.max() - high else factors.max()
            _arguments.warn(
                f"The inflow factor {worst:.4g} on {patch!r} is outside the trained range, "
                f"{low:.4g} to {high:.4g}."
            )
        elif (haste := _haste(reduced, conditions, columns[patch])) > _MOST_HASTE:
            _arguments.warn(
                f"The inflow on {patch!r} changes {haste:.2g} times as fast as any in training."
            )


def closure_weight(reduced: Reduced, conditions: Conditions) -> float:
    """One inside the training range, falling smoothly to zero outside it."""
    seen = np.vstack([coordinates(reduced, run.nu, run.inputs) for run in reduced.runs])
    low, high = seen.min(axis=0), seen.max(axis=0)
    here = coordinates(reduced, conditions.drive.nu, conditions.sampled())
    outside = np.maximum(np.maximum(low - here, here - high), 0).mean(axis=0)
    return float(np.exp(-np.sum(np.square(outside / (_REACH + _REACH_PER_RANGE * (high - low))))))


def warn_if_straying(reduced: Reduced, times: Floats, a: Floats) -> None:
    distances = strays(np.vstack([run.a for run in reduced.runs]), a)
    if distances.max() > _STRAY:
        _arguments.warn(
            "The run leaves the range of its training data at "
            f"t = {times[np.argmax(distances > _STRAY)]:.6g}, "
            f"by up to {100 * distances.max():.0f} % of that range; do not trust it from there on."
        )
