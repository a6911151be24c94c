"""What the projected snapshots leave over in the uncorrected equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.system.time_scales import rates_with_doubt
from ddrom.system.trial import Trial

#: More snapshots than this add nothing to a fit but time.
_MOST_SAMPLES = 1500


@dataclass(frozen=True)
class Residuals:
    """The projected snapshots in the uncorrected equations; a row for each."""

    states: Floats
    rates: Floats
    values: Floats
    #: Below one where the snapshots are too far apart to give a good rate.
    weights: Floats

    @staticmethod
    def of(trial: Trial) -> "Residuals":
        unknowns, operators = trial.unknowns, trial.system.operators
        rates, doubt = rates_with_doubt(trial.run.times, trial.states)
        rates[:, ~np.ptp(trial.states, axis=0).astype(bool)] = 0.0
        values = operators.residual(trial.states, rates)
        values[:, unknowns.inputs] -= trial.run.history
        values[:, unknowns.one] = 0.0
        # What only rounding leaves in an input's row is no term.
        values[:, unknowns.inputs] *= operators.quadratic[unknowns.inputs].any(axis=(1, 2))
        error = np.linalg.norm(doubt[:, unknowns.a], axis=1)
        usual = 3 * np.median(error) + 1e-4 * np.median(
            np.linalg.norm(rates[:, unknowns.a], axis=1)
        )
        return Residuals(trial.states, rates, values, 1 / np.hypot(1, error / (usual or 1.0)))

    def at(self, rows: Indices) -> "Residuals":
        return Residuals(*(array[rows] for array in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence["Residuals"]) -> "Residuals":
        arrays = zip(*(vars(part).values() for part in parts), strict=True)
        whole = Residuals(*map(np.concatenate, arrays))
        count = len(whole.states)
        return whole.at(np.sort(np.random.default_rng(0).permutation(count)[:_MOST_SAMPLES]))
