"""Where a start-up ends and a flow that keeps coming back to itself begins."""

import numpy as np
from scipy.spatial import KDTree

from ddrom.dynamics.history import pace_of, smooth
from ddrom.offline.data import Run

#: Distances from the flow's final path, in shares of its amplitude: one that is always near
#: enough, and one that a flow which comes back to itself stays below.
_NEAR, _RECURRENT = 0.02, 0.3
#: A flow has come to rest if this share of its motion is left.
_STILL = 0.01
#: What is left after a start-up must have this many snapshots.
_LEAST_SETTLED = 16


def end_of_start_up(run: Run) -> float | None:
    """The time of a snapshot; `None` with no start-up, or if the flow then is steady or chaotic.

    The last quarter of the window is the final path. The start-up ends a cycle after the flow has
    come about as near to that as it ever stays.
    """
    times, a = run.times, run.a
    last = int(np.searchsorted(times, times[-1] - np.ptp(times) / 4))
    if len(times) - last < 8 or last < 8:
        return None
    cycle = pace_of(times[last:], a[last:]).turnover
    amplitude = np.linalg.norm(a[last:].std(axis=0))
    if cycle > 1.1 * np.ptp(times[last:]) or amplitude <= _STILL * np.linalg.norm(a.std(axis=0)):
        return None
    samples = np.linspace(times[last], times[-1], min(int(500 * np.ptp(times) / cycle), 50_000))
    path = KDTree(smooth(times[last:], a[last:], 3)(samples))
    distances = path.query(a[:last])[0] / amplitude
    usual = distances[times[:last] >= min(times[last] - cycle, times[last - 1])].max()
    far = np.flatnonzero(distances > max(_NEAR, 1.2 * usual))
    if usual > _RECURRENT or not len(far) or distances.max() < max(5 * _NEAR, 2 * usual):
        return None
    first = min(int(np.searchsorted(times, times[far[-1]] + cycle)), last)
    return float(times[first]) if len(times) - first >= _LEAST_SETTLED else None
