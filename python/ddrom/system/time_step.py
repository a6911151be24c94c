"""A fixed-step scheme's default step: one whose error stays well below the projection floor."""

import numpy as np

from ddrom.system.integrator import Grid
from ddrom.system.operators import Operators
from ddrom.system.trial import Trial

#: The phase of an oscillation drifts for ever, so the error is held for this many turnovers.
_HORIZON = 25
_SHARE_OF_FLOOR = 0.25
_LEAST_FLOOR = 2e-4
_STEPS_A_TURNOVER = (100, 5000)


def default_step(trial: Trial, operators: Operators, order: int) -> float:
    """By halving the step over a short run. A long one would measure chaos, if there is any."""
    scales, times = trial.time_scales, trial.run.times
    span = (
        times[-1] - times[0] if scales.settles else min(times[-1] - times[0], 2 * scales.turnover)
    )
    growth = 1.0 if scales.settles else _HORIZON * scales.turnover / span
    allowed = _SHARE_OF_FLOOR * np.maximum(trial.floors.mean(axis=1), _LEAST_FLOOR)
    longest, shortest = (min(scales.turnover, 2 * span) / count for count in _STEPS_A_TURNOVER)
    # A start-up is over long before its turnover is.
    longest = max(shortest, min(longest, scales.shortest / 50)) if scales.settles else longest

    step = longest / 2
    for _ in range(2):
        coarse = Grid.covering(times[0], times[0] + span, step, max(span / 50, 4 * step))
        fine = Grid(coarse.start, coarse.end, coarse.rows, 2 * coarse.stride)
        first, second = (trial.stepped(operators, grid, order) for grid in (coarse, fine))
        if first is None or second is None:
            break
        norms = [np.interp(coarse.times, times, each) for each in trial.norms]
        gaps = np.mean(trial.distances(first - second) / norms, axis=1)
        excess = np.max(growth * gaps / (1 - 0.5**order) / allowed)
        step = float(np.clip(coarse.step * max(excess, 1e-6) ** (-1 / order), shortest, longest))
    return step
