"""Chooses the kind and the strength of the residual closure on snapshots left out of its fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats, Indices
from ddrom._errors import DivergenceError
from ddrom._machine import thread_count, threaded_map
from ddrom.closures.leftover import Leftover
from ddrom.closures.problem import Fit, Problem
from ddrom.closures.residual import ResidualFit
from ddrom.closures.stability import LongRuns
from ddrom.dynamics.system import System

LEAST_SNAPSHOTS = 4
_STRENGTHS = tuple(10.0 ** -np.arange(1, 10))
_KINDS = ((0.0, 0.0), (1.0, 0.0), (1.0, 0.5))
#: Pressure errors run about four times the velocity's, and count for as much.
_WEIGHTS = np.array([1.0, 0.25])


@dataclass(frozen=True)
class Setting:
    quadratic: float
    evenness: float
    strength: float
    pressure_strength: float


def _held_out(count: int) -> Indices:
    blocks = np.arange(count) * min(count, 16) // count
    return np.flatnonzero((blocks[-1] - blocks) % 4 == 0)[count < 16 and count % 4 == 1 :]


class _Fitter:
    def __init__(self, problem: Problem, parts: Sequence[Leftover]) -> None:
        data, layout = Leftover.joined(parts), problem.equations.layout
        paced = problem.reduced.has_pacemaker
        self._fit = cache(lambda *kind: ResidualFit(layout, data, paced, *kind))
        self._size = layout.size

    def term(self, setting: Setting | None) -> System:
        if setting is None:
            return System.zero(self._size)
        fit = self._fit(setting.quadratic, setting.evenness)
        return fit.term(setting.strength, setting.pressure_strength)


def fit_residual(problem: Problem, or_none: bool) -> Fit:
    trials, base = problem.trials, problem.equations.system
    leftovers = [Leftover.of(trial) for trial in trials]
    held = [_held_out(len(trial.states)) for trial in trials]
    partial = _Fitter(
        problem, [l.at(np.delete(np.arange(len(l.states)), h)) for l, h in zip(leftovers, held)]
    )
    full = _Fitter(problem, leftovers)
    floors = np.hstack([t.floors[:, h] for t, h in zip(trials, held)])

    @cache
    def excess(setting):
        system = base.plus(partial.term(setting))
        return np.hstack(
            [t.excess(t.follow(system, t.quick_step, 4))[:, h] for t, h in zip(trials, held)]
        )

    def score(setting):
        return float(_WEIGHTS @ excess(setting).mean(axis=1))

    settings = [None] * or_none + [Setting(*k, s, s) for s in _STRENGTHS for k in _KINDS]
    scores = threaded_map(score, settings, thread_count())
    long_runs = [LongRuns(t) for t in trials]
    best, least = None, np.inf
    for i in np.argsort(scores, kind="stable"):
        if scores[i] >= least:
            break
        total = scores[i] + np.mean([l.drift(base.plus(full.term(settings[i]))) for l in long_runs])
        if total < least:
            best, least = settings[i], total
    return Fit(
        "none" if best is None else "residual",
        full.term(best),
        str(best),
        np.array([np.hypot(excess(best), floors).mean(axis=1), floors.mean(axis=1)]),
        True,
    )
