"""Random impulses on the velocity modes, which stand in for the modes that were truncated."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats
from ddrom.system.integrator import Integrator

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Noise:
    #: The standard deviation of the impulse on each velocity mode, and the time between two.
    sizes: Floats
    spacing: float

    def _impulses(self, seed: int, number: int, count: int) -> Floats:
        """They go by the time, so a run that is continued does not get the same ones again."""
        generator = np.random.default_rng([seed, number % 2**63])
        return self.sizes * generator.normal(size=(count, len(self.sizes)))

    def runs(
        self,
        integrator: Integrator,
        starts: Sequence[Floats],
        times: Floats,
        seed: int,
        tolerance: float = _TOLERANCE,
        stage: str | None = None,
    ) -> Floats:
        """Shape (starts, times, x). All stop early if one blows up.

        Each impulse is shown spread over the interval before it, so the states are continuous.
        """
        first, last = times[[0, -1]] / self.spacing
        numbers = np.arange(np.ceil(first + 1e-3), last - 1e-3)
        ends = np.r_[times[0], self.spacing * numbers, times[-1]]
        rows: list[int] = np.searchsorted(times, np.asarray(ends), side="right").tolist()
        x = np.array(starts)
        states, before, shares = np.repeat(x[:, None], len(times), axis=1), x, np.zeros(0)
        for i, (start, end) in enumerate(pairwise(ends)):
            # The state an instant later has the pressure that goes with the impulse.
            instant, within = start + 1e-4 * (end - start), times[rows[i] : rows[i + 1]]
            at, places = np.unique(np.r_[start, instant, end, within], return_inverse=True)
            runs = integrator.runs(list(x), at, tolerance)
            if min(map(len, runs)) < len(at):
                return states[:, : rows[i]]
            found = np.array(runs)[:, places]
            jumps = (found[:, 1] - before)[:, None]
            states[:, rows[i] - len(shares) : rows[i]] += shares[:, None] * jumps
            states[:, rows[i] : rows[i + 1]], before = found[:, 3:], found[:, 2]
            shares = (within - start) / (end - start)
            x = before.copy()
            x[:, : len(self.sizes)] += self._impulses(seed, round(end / self.spacing), len(x))
            if stage:
                _progress.report(stage, rows[i + 1] - 1, len(times) - 1)
        return states
