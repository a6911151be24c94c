"""The paper's time windows, carried over to a flow with another period."""

from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats
from ddrom.closures.automatic import LEAST_SNAPSHOTS
from ddrom.report.text import counted
from ddrom.system.time_scales import time_scales_of

#: The paper fits over 2 s, at a period of 0.89 s, and predicts for four times as long.
_PERIODS_TO_FIT, _PREDICTION_OVER_FIT = 2.25, 4


@dataclass(frozen=True)
class Windows:
    """All start at the first snapshot. `short` and `long` count snapshots."""

    times: Floats
    period: float | None
    short: int
    long: int
    #: Where they depart from the paper's, and why.
    notes: tuple[str, ...]

    def span(self, count: int) -> tuple[float, float]:
        return float(self.times[0]), float(self.times[count - 1])


def rounded(duration: float) -> float:
    """The number with the fewest digits that lies within 4 %."""
    candidates = (float(f"{duration:.{digits}g}") for digits in (1, 2, 3))
    return next(value for value in candidates if abs(value - duration) <= 0.04 * duration)


def snapshots_within(times: Floats, duration: float) -> int:
    """How many there are up to the one nearest to this time after the first; at least two."""
    return max(2, int(np.abs(times - times[0] - duration).argmin()) + 1)


def windows_for(times: Floats, a: Floats) -> Windows:
    scales, span, notes = time_scales_of(times, a), float(times[-1] - times[0]), []
    period = scales.period
    if period is None and not scales.settles and span > 3 * scales.turnover:
        period = scales.turnover
        notes.append(f"The flow does not repeat, so its mean cycle, {period:.4g}, is the period.")
    if period is None:
        fitted = span / _PREDICTION_OVER_FIT
        notes.append(
            "The snapshots show no period. Closures are fitted on the first quarter of them, and "
            "the four windows that are measured in periods are left out."
        )
    else:
        fitted = rounded(_PERIODS_TO_FIT * period)
        if span < 0.99 * _PREDICTION_OVER_FIT * fitted:
            fitted = min(fitted, span / 2)
            notes.append(
                f"The snapshots span {span / period:.1f} periods, where the paper predicts for "
                "nine; windows are cut to fit."
            )
    short = min(max(snapshots_within(times, fitted), LEAST_SNAPSHOTS), len(times))
    if short < 20:
        notes.append(f"Closures have only {counted(short, 'snapshot')} to be fitted to.")
    long = max(short, snapshots_within(times, _PREDICTION_OVER_FIT * fitted))
    return Windows(times, period, short, long, tuple(notes))
