"""Whether the snapshots are near enough to one another to show what the flow does between them."""

import numpy as np

from ddrom._arrays import Floats
from ddrom.system.constraints import FLOW_RATES
from ddrom.system.time_scales import smooth
from ddrom.system.trial import Trial

#: The most of a cycle, in radians, that may pass between two snapshots.
_MOST_PHASE = 2 * np.pi / 4.5


def _alignment(first: Floats, second: Floats) -> float:
    """The usual cosine between their rows."""
    sizes = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return float(np.median(np.sum(first * second, axis=1) / np.maximum(sizes, 1e-300)))


def is_undersampled(trial: Trial, has_sources: bool) -> bool:
    """From one snapshot to the next the flow goes far round its cycle, or once round or more.

    The second looks like a slow flow. But the snapshots still lie on the true cycle, so the
    equations point along their path, and turn with it, only many times as fast.
    """
    times, unknowns, operators = trial.run.times, trial.unknowns, trial.system.operators
    swings = trial.run.unsteady - trial.run.unsteady.mean(axis=0)
    amplitude = np.linalg.norm(swings.std(axis=0))
    step = np.median(np.linalg.norm(np.diff(swings, axis=0), axis=1))
    if len(times) > 3 and step > 2 * amplitude * np.sin(_MOST_PHASE / 2):
        return True
    if len(times) < 3 or has_sources:
        return False

    rates, held = (
        smooth(times, trial.states)(times, nu=1),
        operators.linear[:, unknowns[FLOW_RATES]],
    )
    free = (np.eye(len(held)) - held @ np.linalg.pinv(held))[:, unknowns[trial.run.leading]]
    seen, implied = rates @ free, (rates - operators.residual(trial.states, rates)) @ free
    turning = implied - implied.mean(axis=0)
    phase = np.linalg.norm(turning.std(axis=0)) / amplitude * trial.time_scales.spacing
    along, outward = abs(_alignment(implied, seen)), abs(_alignment(turning, swings))
    return bool(phase > 2 * _MOST_PHASE and along > 0.9 and outward < 0.5)
