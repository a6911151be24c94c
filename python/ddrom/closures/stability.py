"""Tests a system on a long run and from perturbed starts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ddrom._arrays import Floats
from ddrom.system.integrator import Grid
from ddrom.system.operators import Operators
from ddrom.system.time_scales import smooth
from ddrom.system.training import Run
from ddrom.system.trial import Trial, excursions

_TURNOVERS = 60
#: The perturbation, as a share of the unsteady part of the flow.
_KICK = 0.1
_KICKED_STARTS = 2
#: A cycle endures if its amplitude changes by less than this over so many periods.
_ENDURED_CHANGE, _ENDURED_PERIODS = 0.01, 1000
#: The periods of a run and the tries with it, and how much a damped cycle is to have to spare.
_TRIMMING, _TRIM_MARGIN = ((100, 3), (_ENDURED_PERIODS, 4)), 2.0


class LongRuns:
    def __init__(self, trial: Trial, origins: Sequence[Run] = ()) -> None:
        """With `origins`, the perturbed starts are the first snapshots of the nearest of those."""
        self._trial, self._origins = trial, origins
        times, turnover = trial.run.times, trial.time_scales.turnover
        span = times[-1] - times[0]
        # Past its window, nothing says what the inputs of a driven flow would be.
        length = max(_TURNOVERS * turnover, span) if trial.run.steady else span
        self._grid = Grid.covering(times[0], times[0] + length, turnover / 16)

    def _starts(self) -> list[Floats]:
        trial = self._trial
        spread = trial.run.a.std(axis=0)
        starts = [trial.states[0].copy() for _ in range(1 + _KICKED_STARTS)]
        if self._origins:
            middle = trial.run.a.mean(axis=0)
            near = sorted(self._origins, key=lambda r: np.linalg.norm(r.a.mean(axis=0) - middle))
            for start, origin in zip(starts[1:], near, strict=False):
                start[trial.unknowns.a] = origin.a[0]
            return starts
        for seed, start in enumerate(starts[1:]):
            # Small modes get more than their share: the data say least about them.
            kick = np.sqrt(spread) * np.random.default_rng(seed).normal(size=len(spread))
            start[trial.unknowns.a] += _KICK * np.linalg.norm(spread) * kick / np.linalg.norm(kick)
        return starts

    @cached_property
    def _cycle(self) -> KDTree | None:
        run, period = self._trial.run, self._trial.final_period
        if period is None or not run.steady:
            return None
        start = max(run.times[0], run.times[-1] - 1.5 * period)
        return KDTree(smooth(run.times, run.a)(start + np.linspace(0, period, 8192)))

    def drift(self, operators: Operators) -> float:
        """Where the runs end up, relative to the velocity's norm; infinite if one blows up.

        It is their distance from the snapshots' cycle, or, if there is none, from their range.
        """
        trial, distances = self._trial, []
        times = self._grid.times
        times = np.r_[times[0], times[-max(1, min(32, len(times) // 4)) :]]
        for states in trial.runs(operators, times, self._starts()):
            if states is None:
                return np.inf
            late = states[1:, trial.unknowns.a]
            if self._cycle:
                distances.append(np.mean(self._cycle.query(late)[0]))
            else:
                reach = np.linalg.norm(np.ptp(trial.run.a, axis=0)) / 2
                distances.append(reach * np.maximum(excursions(trial.run.a, late) - 0.25, 0).mean())
        return float(np.mean(distances) / trial.norms[0].mean())


def growth(trial: Trial, operators: Operators, periods: int = _ENDURED_PERIODS) -> float:
    """A periodic flow's growth in amplitude on a long run: its logarithm, by period."""
    start, period = trial.run.times[0], trial.time_scales.period or trial.time_scales.turnover
    times = start + period * np.r_[0:80, 8 * periods - 80 : 8 * periods] / 8
    if (states := trial.runs(operators, times)[0]) is None:
        return np.inf
    first, last = (
        np.linalg.norm(x[:, trial.unknowns.a].std(axis=0)) for x in (states[:80], states[-80:])
    )
    return float(np.log(last / first)) / (periods - 10) if min(first, last) > 0 else -np.inf


def endures(rate: float) -> bool:
    return abs(rate) * _ENDURED_PERIODS < _ENDURED_CHANGE


def neutral_strength(trial: Trial, operators: Operators, damping: Operators) -> float | None:
    """How much of `damping` makes a cycle endure, by the secant method; `None` if none is found.

    Short runs come first, on which even a strong drift stays linear.
    """
    strength, slope = 0.0, -1.0
    for periods, tries in _TRIMMING:
        change, before = 0.0, 0.0
        for _ in range(tries):
            rate = growth(trial, operators.plus(damping, strength), periods)
            if not np.isfinite(rate):
                return None
            if endures(_TRIM_MARGIN * rate):
                if periods == _ENDURED_PERIODS:
                    return strength
                break
            if change and (rate - before) / change < 0:
                slope = (rate - before) / change
            change, before = -rate / slope, rate
            strength += change
    return None


def stiffness(trial: Trial, term: Operators) -> Floats:
    """How much more sharply than the equations a term answers a change in velocity.

    One number for the velocity's rows and one for the rest. An overfitted term is flat along its
    data and steep across it, so it magnifies the part of a true state that the data lack.
    """
    unknowns, states = trial.unknowns, trial.states[:: max(1, len(trial.states) // 7)]

    def sizes(operators: Operators) -> Floats:
        slopes = np.tensordot(states, operators.quadratic[:, :, unknowns.a], axes=(1, 1))
        slopes += np.moveaxis(operators.quadratic[:, unknowns.a] @ states.T, -1, 0)
        squares = np.square(slopes + operators.linear[:, unknowns.a]).sum(axis=(0, 2))
        return np.sqrt(
            [squares[unknowns.a].sum(), squares[unknowns.a.stop : unknowns.b.stop].sum()]
        )

    return sizes(term) / np.maximum(sizes(trial.system.operators), np.finfo(float).tiny)
