"""What sampled coefficients say about time: their rates, their time scales and their period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ddrom._arrays import Floats

#: High enough for the fourth harmonic at fifteen snapshots a period.
_DEGREE = 7


def smooth(times: Floats, values: Floats, degree: int = _DEGREE) -> BSpline:
    """An interpolant of odd degree, as high as the number of snapshots allows."""
    allowed = max(1, min(degree, (len(times) - 1) // 2))
    return make_interp_spline(times, values, k=allowed - 1 + allowed % 2)


def rates_with_doubt(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The time derivatives, and how far a spline of lower degree disagrees with them."""
    rates = smooth(times, values)(times, nu=1)
    return rates, rates - smooth(times, values, _DEGREE - 2)(times, nu=1)


@dataclass(frozen=True, eq=False)
class TimeScales:
    #: The period of a sine with the same amplitude and rate, and the same for the fastest mode.
    turnover: float
    shortest: float
    #: The usual time between snapshots.
    spacing: float
    #: Whether the flow is coming to rest: slow by the end, or slowing all the while.
    settles: bool
    #: The times and the coefficients, unless they never change.
    history: tuple[Floats, Floats] | None = None

    @cached_property
    def period(self) -> float | None:
        """After how long the flow repeats itself, if it does within the window."""
        return _period(*self.history, self.turnover) if self.history else None

    @property
    def is_one_cycle(self) -> bool:
        """Whether it repeats at once, and not only after two frequencies have come into step."""
        return self.period is not None and self.period < 2.5 * self.turnover


def _period(times: Floats, a: Floats, turnover: float) -> float | None:
    """The first lag at which the whole history comes back to itself."""
    span = times[-1] - times[0]
    count = int(np.clip(200 * span / turnover, 200, 40_000))
    samples, rough = (smooth(times, a, n)(np.linspace(times[0], times[-1], count)) for n in (5, 3))
    # Between coarse snapshots the interpolation itself does not quite repeat.
    doubt = np.median(np.square(samples - rough).sum(axis=1)) / samples.var(axis=0).sum()
    samples -= samples.mean(axis=0)
    power = np.square(np.abs(np.fft.rfft(samples, 2 * count, axis=0))).sum(axis=1)
    overlap = np.fft.irfft(power)[:count]
    energy = np.cumsum(np.square(samples).sum(axis=1))
    both = energy[::-1] + energy[-1] - np.r_[0.0, energy[:-1]]
    gap = (both - 2 * overlap) / np.arange(count, 0, -1) / (2 * energy[-1] / count)

    lags = np.arange(1, int(0.97 * count))
    dips = (
        (gap[lags] <= gap[lags - 1]) & (gap[lags] < gap[lags + 1]) & (gap[lags] < 2e-3 + 10 * doubt)
    )
    dips &= np.maximum.accumulate(gap)[lags] > 0.5
    if not dips.any():
        return None
    lag = lags[dips.argmax()]
    before, at, after = gap[lag - 1 : lag + 2]
    return float((lag + 0.5 * (before - after) / (before - 2 * at + after)) * span / (count - 1))


def time_scales_of(times: Floats, a: Floats) -> TimeScales:
    gaps = np.diff(times)
    speeds = np.square(np.diff(a, axis=0) / gaps[:, None])
    spread, speed = a.var(axis=0), gaps @ speeds / gaps.sum()
    span, spacing = float(gaps.sum()), float(np.median(gaps))
    if not speed.any():
        return TimeScales(span, span, spacing, True)
    turnover = float(2 * np.pi * np.sqrt(spread.sum() / speed.sum()))
    lively = spread > 1e-8 * spread.max()
    shortest = float(2 * np.pi * np.sqrt(np.min(spread[lively] / speed[lively])))
    sizes = speeds.sum(axis=1)
    slowing = (np.diff(sizes) <= 0).all() and sizes[-1] < 0.9 * sizes[0]
    settles = bool(slowing or sizes[-1] < 0.2 * speed.sum())
    return TimeScales(turnover, shortest, spacing, settles, (times, a))
