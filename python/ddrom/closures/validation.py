"""Splits of the training data, each a fit and some snapshots that the fit has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.closures.ridge import ResidualFits, Setting
from ddrom.system.similarity import coordinates
from ddrom.system.training import TrainingSet
from ddrom.system.trial import Trial

_BLOCKS = 16
#: Counted from the end. Evenly spaced blocks would fall on one phase of a window of two or four
#: periods, and hide that phase from the fit.
_HELD_BLOCKS = (0, 3, 9, 12)


def held_out(count: int) -> Indices:
    """A quarter of a window, its end included: that shows both transients and drift."""
    blocks = np.arange(count) * min(count, _BLOCKS) // count
    return np.flatnonzero(np.isin(blocks[-1] - blocks, _HELD_BLOCKS) & (blocks > 0))


def middle_case(training: TrainingSet, trials: Sequence[Trial]) -> int | None:
    """The case to leave out: the one most surrounded by the others, if there are three or more."""
    if len(trials) < 3:
        return None
    places = np.array([coordinates(training, t.run.history).mean(axis=0) for t in trials])
    spread = np.ptp(places, axis=0)
    return int(np.argmin(np.square((places - places.mean(axis=0)) / (spread + 1e-9)).sum(axis=1)))


@dataclass(frozen=True)
class Fold:
    fits: ResidualFits
    #: Each is run from its first snapshot, and judged on these rows.
    tests: Sequence[tuple[Trial, Indices]]

    @staticmethod
    def of_whole_runs(fits: ResidualFits, trials: Sequence[Trial]) -> "Fold":
        return Fold(fits, [(trial, np.arange(len(trial.states))) for trial in trials])

    def excess(self, setting: Setting | None) -> Floats:
        """The relative errors against the projected snapshots, shape (fields, snapshots)."""
        operators = self.tests[0][0].system.operators.plus(self.fits.term(setting))
        return np.hstack([t.excess(t.follow(operators))[:, rows] for t, rows in self.tests])

    def scores(self, setting: Setting | None) -> Floats:
        """Rows: the mean relative error and the floor. A column for each field."""
        floors = np.hstack([trial.floors[:, rows] for trial, rows in self.tests])
        return np.array([np.hypot(self.excess(setting), floors).mean(axis=1), floors.mean(axis=1)])
