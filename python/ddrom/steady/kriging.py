"""Kriging: a prediction is a weighted sum of the cases, so only their inner products are needed."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from ddrom._arrays import Floats

#: The solver's own noise, as a share of the kernel's variance.
_NUGGET = 1e-9
#: Trends that differ by less than a six-digit file's rounding are one.
SAME_TREND = 1e-5
#: The logarithm of a correlation length, in ranges of its axis: its bounds and its usual value.
_LOG_LENGTHS, _USUAL_LOG_LENGTH = (-1.0, 4.0), 1.0


def logarithms(known: Floats, points: Floats) -> Floats:
    """Of the axes on which all `known` points are positive, else zero. Linear far below them."""
    positive = known.min(axis=0) > 0
    knee = np.where(positive, known.min(axis=0) / 2, 1.0)
    return positive * (np.log(np.maximum(points, knee)) + np.minimum(points / knee - 1, 0))


@dataclass(frozen=True)
class Kernel:
    """An inverse multiquadric, with each axis stretched between linear and logarithmic."""

    log_lengths: Floats
    stretches: Floats

    def between(self, known: Floats, points: Floats) -> Floats:
        both = np.vstack([known, points])
        linear, logs = (
            x / np.maximum(np.ptp(x[: len(known)], axis=0), 1e-300)
            for x in (both, logarithms(known, both))
        )
        shares = self.stretches * (known.min(axis=0) > 0)
        both = (linear + shares * (logs - linear)) / np.exp(self.log_lengths)
        squares = np.square(both[len(known) :, None] - both[: len(known)]).sum(axis=2)
        return 1 / np.sqrt(1 + 2 * squares)

    def covariance(self, known: Floats) -> Floats:
        return self.between(known, known) + _NUGGET * np.eye(len(known))

    def weights(
        self, known: Floats, trends: Floats, points: Floats, wanted: Floats
    ) -> tuple[Floats, Floats]:
        """For each point: weights that give its `wanted` trends exactly, and their deviation."""
        free, covariance = contrasts(trends), self.covariance(known)
        cross, sizes = self.between(known, points), _sizes(trends)
        weights = (wanted / sizes) @ np.linalg.pinv(trends / sizes, rcond=SAME_TREND)
        rest = (cross - weights @ covariance) @ free
        weights += np.linalg.solve(free.T @ covariance @ free, rest.T).T @ free.T
        variance = 1 + np.sum(weights * (weights @ covariance - 2 * cross), axis=1)
        return weights, np.sqrt(np.maximum(variance, _NUGGET))


def _sizes(trends: Floats) -> Floats:
    return np.maximum(np.abs(trends).max(axis=0), 1e-300)


def contrasts(trends: Floats) -> Floats:
    """Orthonormal columns of weights that cancel every trend."""
    return null_space((trends / _sizes(trends)).T, rcond=SAME_TREND)


def likeliest(known: Floats, trends: Floats, gram: Floats) -> tuple[Kernel, Floats]:
    """By restricted likelihood. Also each case's error when the others predict it."""
    free, axes = contrasts(trends), known.shape[1]
    start = np.repeat([_USUAL_LOG_LENGTH, 0.5], axes)
    if not (count := free.shape[1]):
        return Kernel(*np.split(start, 2)), np.sqrt(np.diag(gram))
    # Orthogonal parts of the cases' differences, each to count about alike.
    energies, parts = np.linalg.eigh(free.T @ gram @ free)
    energies = np.maximum(energies, 0) / max(energies[-1], 1e-300)

    def cost(x: Floats) -> float:
        values, vectors = np.linalg.eigh(free.T @ Kernel(*np.split(x, 2)).covariance(known) @ free)
        misfit = (1 / values) @ np.square(vectors.T @ parts) @ energies
        prior = 0.25 * np.square(x[:axes] - _USUAL_LOG_LENGTH).sum()
        return float(count * np.log(misfit + 1e-300) + np.log(values).sum() + prior)

    bounds = [_LOG_LENGTHS] * axes + [(0.0, 1.0)] * axes
    best = minimize(cost, start, bounds=bounds, options={"eps": 1e-4, "ftol": 1e-4}).x
    kernel = Kernel(*np.split(best, 2))
    precision = free @ np.linalg.solve(free.T @ kernel.covariance(known) @ free, free.T)
    misses = precision / np.maximum(np.diag(precision), 1e-12)[:, None]
    return kernel, np.sqrt(np.abs(np.sum(misses @ gram * misses, axis=1)))


def with_constant(columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns)), columns])


def follow(known: Floats, values: Floats, points: Floats) -> Floats | None:
    """Some `values` at other points, if the cases show them to be a function of the point."""
    trends, spread = with_constant(known), values - values.mean()
    if not known.size or not contrasts(trends).size:
        return None
    kernel, misses = likeliest(known, trends, np.outer(spread, spread))
    if misses.mean() > 0.02 * np.ptp(values):
        return None
    return kernel.weights(known, trends, points, with_constant(points))[0] @ values
