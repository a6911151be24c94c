"""Chooses the kind and the strength of the residual closure on snapshots left out of its fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddrom import _progress
from ddrom._errors import DivergenceError
from ddrom._machine import thread_count, threaded_map
from ddrom.closures.cycles import CycleFamily
from ddrom.closures.problem import Problem
from ddrom.closures.residuals import Residuals
from ddrom.closures.ridge import KINDS, STRENGTHS, ResidualFits, Setting
from ddrom.closures.stability import LongRuns, stiffness
from ddrom.closures.validation import Fold, held_out, middle_case
from ddrom.system.similarity import at_unit_speed
from ddrom.system.trial import Trial

#: Pressure errors run about four times the velocity's, and count for as much.
_WEIGHTS = np.array([1.0, 0.25])
#: A periodic model will be run for several windows, and its phase error grows all the while.
_PERIODIC_HORIZON = 3.0
#: Above this stiffness a term is charged the floor that it magnifies; below, only enough for ties.
_TOLERATED_STIFFNESS, _TIE_BREAK = 0.5, 0.03
#: Once a candidate has survived its long runs, at most this many more are tried.
_RIVALS = 6
_FITTED_SHARES, _TESTED_SHARES, _TESTED_PERIODS = (0.2, 0.4, 0.6, 0.8), (0.5,), 10


@dataclass(frozen=True)
class Chosen:
    setting: Setting | None
    candidates: int
    stable: bool


class Selection:
    def __init__(self, problem: Problem, trials: Sequence[Trial]) -> None:
        system, training = problem.system, problem.training
        self._trials, self._base = trials, system.operators
        residuals = [Residuals.of(trial) for trial in trials]
        held = [held_out(len(trial.states)) for trial in trials]

        def fits(parts: Sequence[Residuals]) -> ResidualFits:
            return ResidualFits(
                system.unknowns, Residuals.joined(parts), training.reference_velocity
            )

        self.family, between, tested = CycleFamily.of(training, [t.run for t in trials]), [], []
        if self.family:
            fitted = self.family.between(_FITTED_SHARES, 2)
            between = [Residuals.of(Trial(system, run)) for run in fitted]
            tested = [
                Trial(system, r) for r in self.family.between(_TESTED_SHARES, _TESTED_PERIODS)
            ]

        self.whole = fits(residuals + between)
        kept = [part.without(rows) for part, rows in zip(residuals, held, strict=True)]
        self.folds = [Fold(fits(kept + between), list(zip(trials, held, strict=True)))]
        if tested:
            self.folds.append(Fold.of_whole_runs(self.whole, tested))
        elif (middle := middle_case(training, trials)) is not None:
            others = residuals[:middle] + residuals[middle + 1 :]
            self.folds.append(Fold.of_whole_runs(fits(others), [trials[middle]]))

        # A run at new conditions starts from a training case, so it must find its way from there.
        origins = [at_unit_speed(training, trial.run) for trial in trials] if tested else []
        self._long_runs = [LongRuns(t) for t in trials] + [LongRuns(t, origins) for t in tested]
        self._floor = np.hstack([trial.floors for trial in trials]).mean(axis=1)
        self._horizon = _PERIODIC_HORIZON if all(t.time_scales.period for t in trials) else 1.0

    def _score(self, setting: Setting | None) -> float:
        steep = stiffness(self._trials[0], self.whole.term(setting))
        cost = self._floor * (np.maximum(steep - _TOLERATED_STIFFNESS, 0) + _TIE_BREAK * steep)
        for fold in self.folds:
            if np.isfinite(cost).all():
                cost += self._horizon * fold.excess(setting).mean(axis=1) / len(self.folds)
        return float(_WEIGHTS @ cost)

    def _scores(self, settings: Sequence[Setting | None]) -> list[float]:
        return threaded_map(self._score, settings, thread_count())

    def _drift(self, setting: Setting | None) -> float:
        operators = self._base.plus(self.whole.term(setting))
        drifts = threaded_map(lambda runs: runs.drift(operators), self._long_runs, thread_count())
        return max(0.0, float(np.mean(drifts)) - 0.5 * self._floor[0])

    def _with_best_pressure(self, setting: Setting, score: float) -> Setting:
        """The pressure hardly acts back on the velocity, so its strength is chosen afterwards."""
        others = [replace(setting, pressure_strength=strength) for strength in STRENGTHS]
        scores = self._scores(others)
        best = others[int(np.argmin(scores))]
        better = min(scores) < score and self._drift(best) <= self._drift(setting) + score
        return best if better else setting

    def choose(self, or_none: bool) -> Chosen:
        settings: list[Setting | None] = [None] if or_none else []
        scores = self._scores(settings)
        stage = f"Choosing a closure for {self._trials[0].unknowns.modes['U']} modes"
        for done, kind in enumerate(KINDS):
            _progress.report(stage, done, len(KINDS) + 1)
            batch = [Setting(kind, strength, strength) for strength in STRENGTHS]
            settings, scores = settings + batch, scores + self._scores(batch)

        order = np.argsort(scores, kind="stable")
        best, least, rivals = order[0], np.inf, _RIVALS
        for index in order:
            if scores[index] >= least or not rivals:
                break
            rivals -= least < np.inf
            if (total := scores[index] + self._drift(settings[index])) < least:
                best, least = index, total
        chosen = settings[best]
        if chosen is not None and np.isfinite(scores[best]):
            chosen = self._with_best_pressure(chosen, scores[best])
        elif chosen is not None:
            raise DivergenceError(
                "with the residual closure the run diverges within the training window, from "
                f"t = {self._trials[0].run.times[0]:g}, at every strength; try fewer modes"
            )
        _progress.report(stage, len(KINDS) + 1, len(KINDS) + 1)
        return Chosen(chosen, len(settings), bool(least < np.inf))
