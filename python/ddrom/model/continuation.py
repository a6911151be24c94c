"""The conditions of a run that goes on from the end of another."""

import numpy as np

from ddrom._arrays import Floats
from ddrom.model.conditions import Conditions, replaced_conditions
from ddrom.model.fitted import FittedModel
from ddrom.model.given import GivenValues
from ddrom.model.like import conditions_like
from ddrom.model.parameters import with_values
from ddrom.model.solving import Solution
from ddrom.system.signals import InputSignals, Signal, replayed, sampled


def continued(
    model: FittedModel, end: float | None, given: GivenValues, earlier: Solution
) -> Conditions:
    """What replayed a training case goes on doing so. All else is held, unless it is `given`."""
    nearest = next(trial for trial in model.trials if trial.run is earlier.nearest)
    run, times = nearest.run, earlier.grid.times
    start = float(times[-1])
    end = start + float(np.ptp(run.times)) if end is None else end
    if not end > start:
        raise ValueError(f"end is {end:g}; it must be later than the start, t = {start:g}")

    def held(signals: dict[str, Signal], histories: dict[str, Floats]) -> dict[str, Signal]:
        return {
            name: float(history[-1])
            for name, history in histories.items()
            if not np.allclose(history, sampled(signals[name], times), rtol=1e-9, atol=0)
        }

    inputs, levels = nearest.signals.signals, replayed(run, run.levels)
    changed, moved = held(inputs, earlier.inputs), held(levels, earlier.levels)
    if given.like:
        kept = {name: float(history[-1]) for name, history in earlier.levels.items()}
        changed, moved = conditions_like(model, given.like, (start, end), kept)
    found = with_values(model.reduced, inputs | changed, levels | moved, given.values, None)
    changed, moved = changed | found[0], moved | found[1]
    given.warn_of_short_tables(start, end)
    corners = tuple(float(time) for table in given.tables.values() for time in table)
    replaced = replaced_conditions(model.reduced, run, {*changed, *moved}, levels | moved)
    signals, state = InputSignals(inputs | changed, corners), earlier.states[-1].copy()
    steps = signals.at(times[-1:])[0, :-1] - [history[-1] for history in earlier.inputs.values()]
    state[model.system.unknowns.inputs] += steps
    return Conditions(start, end, state, signals, levels | moved, nearest, replaced)
