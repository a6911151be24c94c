"""Runs from several snapshots of a case, beside what the solver did next."""

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.system.operators import Operators
from ddrom.system.time_scales import smooth
from ddrom.system.trial import Trial

#: A forecast that blows up counts as this wrong, which no forecast that runs is charged beyond.
LOST = 10.0


def kicks(a: Floats, count: int) -> Floats:
    """Random unit vectors. Small modes get more than their share: the data say least about them."""
    vectors = np.sqrt(a.std(axis=0)) * np.random.default_rng(0).normal(size=(count, a.shape[1]))
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300))


def fluctuation(trial: Trial) -> float:
    """The part of the velocity that the inputs alone do not explain, relative to its norm."""
    inputs, a = trial.states[:, trial.unknowns.driven], trial.run.a
    inputs = inputs / (np.abs(inputs).max(axis=0) + 1e-300)
    rest = a - inputs @ np.linalg.lstsq(inputs, a, rcond=1e-8)[0]
    return float(np.mean(np.linalg.norm(rest, axis=1) / trial.norms[0]))


class Forecasts:
    """From the snapshots `rows`, judged after each of `leads`.

    All but the first run from a snapshot are perturbed by as much as the modes miss of it, which
    shows a closure that is flat along its data and steep across them.
    """

    def __init__(self, trial: Trial, rows: Indices, leads: Floats, floors: Floats) -> None:
        times, unknowns = trial.run.times, trial.unknowns
        self.trial, self.leads, self._origins = trial, leads, times[rows]
        self._starts, ends = trial.states[rows], times[rows, None] + leads
        self._truth = smooth(times, trial.states)(ends)
        self.floors, self._norms = (
            np.array([np.interp(ends, times, each) for each in x]) for x in (floors, trial.norms)
        )
        self._tolerance = float(np.clip(1e-3 * self.floors[0].mean(), 1e-8, 1e-4))
        again = np.diff(rows, prepend=-1) == 0
        size = np.median(floors[0] * trial.norms[0])
        self._starts[again, unknowns.a] += size * kicks(trial.run.a, int(again.sum()))

    def excess(self, operators: Operators) -> Floats:
        """The relative errors against the projected snapshots, shape (fields, runs, leads)."""
        times, starts = np.r_[0.0, self.leads], list(self._starts)
        runs = self.trial.runs(operators, times, starts, self._tolerance, self._origins)
        errors = np.full_like(self._norms, LOST)
        for i, states in enumerate(runs):
            if states is not None:
                gaps = self.trial.distances(states[1:] - self._truth[i])
                errors[:, i] = np.minimum(gaps / self._norms[:, i], LOST)
        return errors
