"""Candidates from PyDMD, on the velocity and pressure coefficients together."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pydmd
from scipy.interpolate import BarycentricInterpolator

from benchmarks.accuracy.series import Series
from ddrom._arrays import Floats
from ddrom.system.time_scales import smooth


class _Data:
    def __init__(self, training: Sequence[Series]) -> None:
        self.training, first = training, training[0]
        self.step = float(np.median(np.diff(first.times)))
        sizes = np.sqrt(first.energies.mean(axis=1))
        self.scale = np.repeat(sizes, [first.modes, first.x.shape[1] - first.modes])

    def states(self, series: Series) -> Floats:
        return smooth(series.times, series.x / self.scale)(series.grid(self.step)).T

    def finish(self, series: Series, states: Any) -> Floats:
        times = series.grid(self.step, margin=1)
        return series.resampled(times, states.real[:, : len(times)].T * self.scale)


def _replay(data: _Data, make: Callable[[], Any], series: Series) -> Floats:
    model = make()
    model.fit(data.states(data.training[0]))
    model.dmd_time["tend"] = len(series.grid(data.step))
    return data.finish(series, model.reconstructed_data)


def _optimised(data: _Data, rank: int, constraints: set[str], series: Series) -> Floats:
    states = data.states(data.training[0])
    model = pydmd.BOPDMD(svd_rank=rank, eig_constraints=constraints)
    model.fit(states, np.arange(states.shape[1]))
    return data.finish(series, model.forecast(np.arange(len(series.grid(data.step)) + 1)))


def _controlled(data: _Data, rank: int, series: Series) -> Floats:
    def inputs(each: Series) -> Floats:
        assert each.forcing is not None
        spline, times = smooth(each.times, each.forcing, 3), each.grid(data.step)
        later = times + data.step
        return np.array(
            [np.ones(len(times)), spline(later), spline(later) ** 2, spline(later, nu=1)]
        )

    model = pydmd.DMDc(svd_rank=rank, svd_rank_omega=-1)
    model.fit(data.states(data.training[0]), inputs(data.training[0])[:, :-1])
    advance = (model.modes * model.eigs) @ np.linalg.pinv(model.modes)
    states = [data.states(series)[:, 0]]
    for load in (model.B @ inputs(series)).T:
        states.append(advance @ states[-1] + load)
    return data.finish(series, np.transpose(states))


class _AlreadyReduced:
    """ParametricDMD's spatial POD, for data that are POD coefficients already."""

    def fit(self, _: Floats) -> "_AlreadyReduced":
        return self

    def reduce(self, values: Floats) -> Floats:
        return values

    expand = reduce


class _Polynomial:
    def fit(self, parameters: Floats, values: Floats) -> None:
        self._interpolate = BarycentricInterpolator(parameters.ravel(), values)

    def predict(self, parameters: Floats) -> Floats:
        return self._interpolate(parameters.ravel())


def _parametric(data: _Data, make: Callable[[], Any], series: Series) -> Floats:
    """It takes no initial state, so each training case is cut to start in the same phase."""
    start, cut = data.states(series)[:, :1], []
    for each in data.training:
        states = data.states(each)
        early = states[:, : states.shape[1] // 3]
        cut.append(states[:, np.linalg.norm(early - start, axis=0).argmin() :])
    length = min(states.shape[1] for states in cut)
    model = pydmd.ParametricDMD([make() for _ in cut], _AlreadyReduced(), _Polynomial())
    parameters = np.array([each.parameter for each in data.training])
    model.fit(np.array([states[:, :length] for states in cut]), parameters)
    model.parameters = np.array([series.parameter])
    model.dmd_time["tend"] = len(series.grid(data.step))
    return data.finish(series, model.reconstructed_data[0])


def candidates(training: Sequence[Series]) -> Iterator[Callable[[Series], Floats]]:
    data, modes = _Data(training), training[0].modes
    for rank in sorted(
        {max(1, modes // 2) | 1, modes, min(modes + 4, len(data.scale)), len(data.scale)}
    ):
        if training[0].forcing is not None:
            yield partial(_controlled, data, rank)
            continue
        use = _parametric if len(training) > 1 else _replay
        for options in (
            {},
            {"opt": True},
            {"opt": True, "forward_backward": True},
            {"opt": True, "tlsq_rank": rank},
        ):
            yield partial(use, data, partial(pydmd.DMD, svd_rank=rank, **options))
        if len(training) == 1:
            yield partial(_optimised, data, rank, {"stable"})
            yield partial(_optimised, data, rank, {"imag"})
