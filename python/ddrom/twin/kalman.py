"""An extended Kalman filter on the points of a `Dynamics`, for readings at any times."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ddrom._arrays import Floats, Mask
from ddrom.model.state_space.dynamics import Dynamics, Quadratics

#: A reading so many standard deviations from what is expected is an outlier.
OUTLIER = 4.0
#: What the filter learns of its noise is a mean over about so many readings.
MEMORY = 40


@dataclass(frozen=True)
class Belief:
    """All that the filter knows at one time."""

    time: float
    point: Floats
    covariance: Floats
    #: By sensor: the variance of its own noise, and the time of its last reading.
    noise: Floats
    read_at: Floats
    #: The factor on the model's noise that the readings so far call for.
    distrust: float = 1.0


@dataclass(frozen=True)
class Motion:
    """Moves a point in time. An unknown input follows its rate, which decays."""

    dynamics: Dynamics
    #: Over a point: the inputs and rates that are given.
    known: Mask
    #: From a point to the rates of its unknown inputs and of their rates.
    drift: Floats
    longest_step: float

    def steps(self, start: float, end: float) -> Floats:
        """The times at which the steps between these begin, are half done, and end."""
        count = math.ceil((end - start) / self.longest_step - 1e-9)
        return np.linspace(start, end, 2 * count + 1)

    def step(self, point: Floats, step: float, given: Floats) -> tuple[Floats, Floats]:
        """By Runge and Kutta, with the Jacobian halfway. `given` has three rows of known values."""
        dynamics, count = self.dynamics, self.dynamics.states.stop
        slope, total, jacobian = np.zeros(len(point)), point.copy(), self.drift.copy()
        for stage, (half, share) in enumerate(((0, 1 / 6), (1, 1 / 3), (1, 1 / 3), (2, 1 / 6))):
            here = point + half * step / 2 * slope
            here[self.known] = given[half]
            slope, at = self.drift @ here, dynamics.at(here)
            if stage == 1:
                slope[:count], jacobian[:count] = at.linearised(dynamics.rate)
            else:
                slope[:count] = at.value(dynamics.rate)
            total += share * step * slope
        total[self.known] = given[2]
        return total, jacobian


def exponential(matrix: Floats) -> Floats:
    """To the same order as the step."""
    identity, square = np.eye(len(matrix)), matrix @ matrix
    return identity + matrix + square @ (identity / 2 + matrix / 6 + square / 24)


@dataclass(frozen=True)
class Filter:
    motion: Motion
    sensors: Quadratics
    #: The covariance that the model's misses add in a unit of time.
    process: Floats
    #: No entry's variance grows beyond this, and no entry leaves these limits.
    most_variance: Floats
    limits: tuple[Floats, Floats]
    #: By sensor: the mean and the variance of the part of a reading that the model cannot hold.
    bias: Floats
    unresolved: Floats
    #: That part stays alike for about so long, so that readings closer than this tell no more.
    persistence: float
    #: By sensor: the most that the variance of its noise is learnt to be, or zero if it is stated.
    most_noise: Floats

    def predict(self, belief: Belief, times: Floats, given: Floats) -> Belief:
        """Over the `Motion.steps` at `times`."""
        point, covariance = belief.point, belief.covariance
        for first in range(0, len(times) - 1, 2):
            step = times[first + 2] - times[first]
            point, jacobian = self.motion.step(point, step, given[first : first + 3])
            turn, added = exponential(step * jacobian), step / 2 * belief.distrust * self.process
            covariance = turn @ (covariance + added) @ turn.T + added
            # Without readings the error levels off, which no linearisation knows.
            variances = covariance.diagonal()
            if (variances > self.most_variance).any():
                shares = np.sqrt(np.minimum(1, self.most_variance / (variances + 1e-300)))
                covariance *= np.outer(shares, shares)
        return replace(belief, time=times[-1], point=point, covariance=covariance)

    def correct(self, belief: Belief, readings: Floats) -> tuple[Belief, Floats]:
        """Also gives each reading's distance from what was expected, in standard deviations."""
        there, scores = np.isfinite(readings), np.full(len(readings), np.nan)
        if not there.any():
            return belief, scores
        expected, slopes = self.motion.dynamics.at(belief.point).linearised(self.sensors)
        gaps, slopes = (readings - expected - self.bias)[there], slopes[there]
        repeats = np.maximum(1, self.persistence / (belief.time - belief.read_at[there]))
        own, unresolved = belief.noise[there], self.unresolved[there]
        shared = slopes @ belief.covariance
        doubt = shared @ slopes.T
        scores[there] = gaps / np.sqrt(doubt.diagonal() + own + unresolved)

        # A miss that most sensors share is the model's. One that stands out is the sensor's.
        squares = np.square(scores[there])
        usual = np.sort(squares)[(len(squares) - 1) // 2]
        excess = np.maximum(squares / (OUTLIER**2 * max(usual / 4, 1)), 1)
        variances = own + repeats * unresolved
        variances += (excess**2 - 1) * (doubt.diagonal() + variances)
        solved = np.linalg.solve(doubt + np.diag(variances), np.column_stack([shared, gaps]))
        point = np.clip(belief.point + shared.T @ solved[:, -1], *self.limits)
        covariance = belief.covariance - shared.T @ solved[:, :-1]

        # The mean product of a reading's gaps before and after is the variance of its error.
        noise, read_at = belief.noise.copy(), np.where(there, belief.time, belief.read_at)
        seen = np.minimum(gaps * variances * solved[:, -1], OUTLIER**2 * (own + unresolved))
        learnt = np.clip(
            own + (seen - unresolved - own) / MEMORY,
            1e-6 * self.most_noise[there],
            self.most_noise[there],
        )
        noise[there] = np.where(self.most_noise[there] > 0, learnt, own)
        calm = excess == 1
        surprise = np.minimum(squares[calm], OUTLIER**2).mean() - 1
        distrust = min(max(belief.distrust * math.exp(surprise / MEMORY), 1.0), 1e6)
        covariance = (covariance + covariance.T) / 2
        return Belief(belief.time, point, covariance, noise, read_at, distrust), scores

    def follow(
        self, belief: Belief, times: Floats, readings: Floats, known: Callable[[Floats], Floats]
    ) -> Iterator[tuple[Belief, Floats]]:
        """What `correct` gives at each time. `known` gives the known part of a point over time."""
        for first in range(0, len(times), 1024):
            ends = np.r_[belief.time, times[first : first + 1024]]
            steps = list(map(self.motion.steps, ends[:-1], ends[1:]))
            given = np.split(known(np.concatenate(steps)), np.cumsum(list(map(len, steps))))
            for at, values, row in zip(steps, given, readings[first:], strict=False):
                belief, scores = self.correct(self.predict(belief, at, values), row)
                yield belief, scores
