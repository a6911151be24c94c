"""Limit cycles between those of the training cases, by interpolation.

A Galerkin model of a wake is only weakly held to its cycle. A closure that is right on the training
cycles and slightly wrong between them lets the run slide to a neighbouring cycle, with another
frequency. The cycles themselves vary smoothly with the conditions, so the closure is fitted to
interpolated ones too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.optimize import minimize_scalar

from ddrom._arrays import Floats
from ddrom.dynamics.similarity import at_unit_pace, coordinates
from ddrom.dynamics.trial import Trial
from ddrom.offline.data import Reduced, Run

_MOST_HARMONICS = 10
#: Neighbouring cycles that are less alike than this are different kinds of flow.
_LEAST_LIKENESS = 0.6
_SAMPLES_A_PERIOD = 48


def _waves(phases: Floats, harmonics: int) -> NDArray[np.complex128]:
    return np.exp(1j * np.outer(phases, np.arange(-harmonics, harmonics + 1)))


@dataclass(frozen=True)
class _Cycle:
    run: Run
    frequency: float
    #: A row for each harmonic, negative ones too; a column for each of (a, b, boundary).
    spectrum: NDArray[np.complex128]

    @staticmethod
    def of(run: Run, period: float, harmonics: int) -> "_Cycle":
        times, values = run.times - run.times[0], np.hstack([run.a, run.b, run.boundary])

        def fitted(frequency: float, values: Floats) -> tuple[NDArray[np.complex128], float]:
            waves = _waves(frequency * times, harmonics)
            spectrum = np.linalg.solve(waves.conj().T @ waves, waves.conj().T @ values)
            return spectrum, float(np.linalg.norm(waves @ spectrum - values))

        guess = 2 * np.pi / period
        reach = min(0.01, 0.1 * period / times[-1])
        share = minimize_scalar(
            lambda share: fitted(guess * (1 + share), run.a)[1],
            bounds=(-reach, reach),
            options={"xatol": 1e-8},
        ).x
        return _Cycle(run, guess * (1 + share), fitted(guess * (1 + share), values)[0])

    def in_step_with(self, other: "_Cycle") -> "_Cycle | None":
        """Shifted in phase to be nearest to `other`; `None` if even then they are not alike."""
        harmonics, modes = len(self.spectrum) // 2, self.run.a.shape[1]
        mine, theirs = (np.delete(c.spectrum[:, :modes], harmonics, axis=0) for c in (self, other))
        waves = _waves(np.linspace(0, 2 * np.pi, 8192, endpoint=False), harmonics)
        overlaps = (np.delete(waves, harmonics, axis=1) @ np.sum(mine * theirs.conj(), axis=1)).real
        if overlaps.max() < _LEAST_LIKENESS * np.linalg.norm(mine) * np.linalg.norm(theirs):
            return None
        return _Cycle(self.run, self.frequency, self.spectrum * waves[overlaps.argmax()][:, None])

    def packed(self) -> Floats:
        run, flat = self.run, self.spectrum.ravel()
        return np.r_[run.nu, 2 * np.pi / self.frequency, run.inputs[0], flat.real, flat.imag]


class CycleFamily:
    def __init__(self, cycles: Sequence[_Cycle], places: Floats) -> None:
        self._like, values = cycles[0], np.array([cycle.packed() for cycle in cycles])
        self._edges: list[tuple[Floats, Floats]]
        self._interpolate: Callable[[Floats], Floats]
        if places.shape[1] == 1:
            order = np.argsort(places[:, 0])
            spline = CubicSpline(places[order, 0], values[order])
            self._edges, self._interpolate = (
                list(pairwise(places[order])),
                lambda at: spline(at[:, 0]),
            )
        else:
            pairs = sorted(
                combinations(places, 2), key=lambda p: float(np.linalg.norm(p[0] - p[1]))
            )
            self._edges = pairs[: 2 * len(places)]
            self._interpolate = RBFInterpolator(places, values, kernel="cubic")

    @staticmethod
    def of(reduced: Reduced, trials: Sequence[Trial]) -> "CycleFamily | None":
        """`None` unless two or more different, steady conditions give cycles that are alike."""
        if len(trials) < 2 or not all(t.pace.period and t.run.steady for t in trials):
            return None
        runs = [at_unit_pace(reduced, trial.run) for trial in trials]
        places = np.vstack([coordinates(reduced, run.nu, run.inputs[:1]) for run in runs])
        # A wake's period is nearly linear in one over the Reynolds number.
        viscosities = np.array([run.nu for run in runs])
        places[:, 0] = viscosities / (viscosities.mean() or 1.0)
        places -= places.mean(axis=0)
        _, spreads, axes = np.linalg.svd(places, full_matrices=False)
        places = places @ axes[spreads > max(1e-3 * spreads[0], 1e-6)].T
        distinct = [
            i
            for i in range(len(runs))
            if (np.linalg.norm(places[:i] - places[i], axis=1) > 1e-2 * spreads[0]).all()
        ]
        if len(distinct) < places.shape[1] + 1 or not places.size:
            return None

        samples = min((t.pace.period or 0) / t.pace.spacing for t in trials)
        harmonics = int(np.clip((samples - 2) // 2, 1, _MOST_HARMONICS))
        aligned: dict[int, _Cycle] = {}
        for i in sorted(distinct, key=lambda i: places[i, 0]):
            stretch = np.ptp(runs[i].times) / np.ptp(trials[i].run.times)
            cycle: _Cycle | None = _Cycle.of(
                runs[i], (trials[i].pace.period or 0) * stretch, harmonics
            )
            if cycle and aligned:
                nearest = min(aligned, key=lambda j: float(np.linalg.norm(places[j] - places[i])))
                cycle = cycle.in_step_with(aligned[nearest])
            if cycle is None:
                return None
            aligned[i] = cycle
        return CycleFamily(list(aligned.values()), places[list(aligned)])

    def between(self, shares: Sequence[float], periods: float) -> list[Run]:
        """Runs of some `periods`, at these shares of the way between neighbouring cases."""
        places = np.array([a + share * (b - a) for a, b in self._edges for share in shares])
        return [self._run(packed, periods) for packed in self._interpolate(places)]

    def _run(self, packed: Floats, periods: float) -> Run:
        like, shape = self._like.run, self._like.spectrum.shape
        (nu, period), inputs, flat = np.split(packed, [2, 2 + like.inputs.shape[1]])
        real, imaginary = flat.reshape(2, *shape)
        phases = np.linspace(0, 2 * np.pi * periods, round(_SAMPLES_A_PERIOD * periods) + 1)
        values = (_waves(phases, shape[0] // 2) @ (real + 1j * imaginary)).real
        a, b, boundary = np.split(values, np.cumsum([like.a.shape[1], like.b.shape[1]]), axis=1)
        inputs = np.tile(inputs, (len(phases), 1))
        return Run(
            "interpolated",
            float(nu),
            phases * period / (2 * np.pi),
            a,
            b,
            a[:, :0],
            np.square(a).sum(axis=1),
            np.square(b).sum(axis=1),
            np.where(np.ptp(like.boundary, axis=0) > 0, boundary, inputs),
            inputs,
            (),
        )
