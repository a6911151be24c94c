"""From the arguments of `solve` to the start and the drive of a run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.case.window import Window
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.model.inflow import Inflow
from ddrom.model.initial import Initial
from ddrom.reduction.data import Reduced, Run
from ddrom.system.drive import Drive, Signal, replay
from ddrom.system.formulation import Equations
from ddrom.system.similarity import gauge_column


@dataclass(frozen=True)
class Conditions:
    start: float
    end: float
    state: Floats
    drive: Drive
    #: The training case that is most like this run.
    nearest: Run
    #: The conditions, as (field, patch), that the case's own dictionaries no longer describe.
    replaced: frozenset[tuple[str, str]]

    def sampled(self) -> Floats:
        """The inputs at many times of the run, without the viscosity."""
        return self.drive.at(np.linspace(self.start, self.end, 1001))[:, :-2]


def _nearest(
    runs: tuple[Run, ...], nu: float | None, signals: Mapping[int, Signal], initial: Initial | None
) -> Run:
    sizes = np.max([np.abs(run.inputs).max(axis=0) for run in runs], axis=0)

    def distance(run: Run) -> float:
        gaps = initial.mismatch(replay(run)) if initial else np.zeros(len(sizes))
        for i, signal in signals.items():
            gaps[i] = (
                0.0 if callable(signal) else (signal - run.inputs[:, i].mean()) / (sizes[i] or 1.0)
            )
        return float(np.linalg.norm([*gaps, 2 * (nu - run.nu) / (nu + run.nu) if nu else 0.0]))

    return min(runs, key=distance)


def _similarity(reduced: Reduced, run: Run, inputs: Floats) -> float:
    """The one factor by which all velocity inputs have changed, or 1 if there is none."""
    count = len(reduced.modes.velocity_lift)
    old, new = run.inputs[0, :count], inputs[:count]
    factor = old @ new / (old @ old) if old @ old > 1e-4 else 1.0
    return float(factor) if factor >= 0 and np.allclose(factor * old, new, atol=1e-6) else 1.0


def _pressure_level(mesh: Mesh, reduced: Reduced, run: Run) -> Floats | float:
    """The coefficients of the outlet's pressure as a uniform field, which speed leaves alone."""
    if (column := gauge_column(reduced)) is None:
        return 0.0
    uniform = np.full((1, mesh.n_cells, 1), run.inputs[0, column] * reduced.inputs[column].mean[0])
    return products.inner(mesh, uniform, reduced.modes.pressure)[0]


def _warn_of_held_inputs(reduced: Reduced, run: Run, given: Collection[int], end: float) -> None:
    known = {*given, *(law.column for law in run.laws)}
    if end > run.times[-1] + np.diff(run.times).max():
        for column in set(np.flatnonzero(np.ptp(run.inputs, axis=0)).tolist()) - known:
            _arguments.warn(
                f"The values on {reduced.inputs[column].patch!r} are known only up to "
                f"t = {run.times[-1]:g} and are held after that; `inflow` (--inflow) sets them."
            )


def _replaced(reduced: Reduced, run: Run, given: Collection[int]) -> frozenset[tuple[str, str]]:
    """A written case has the dictionaries of the first training case."""
    first = reduced.runs[0]
    alike = (run is first) | ((run.inputs[0] == first.inputs[0]) & run.steady & first.steady)
    changed = (s for i, s in enumerate(reduced.inputs) if i in given or not alike[i])
    return frozenset((source.field, source.patch) for source in changed)


def resolve(
    mesh: Mesh,
    reduced: Reduced,
    equations: Equations,
    end: float | None,
    nu: float | None,
    inflow: Inflow,
    window: Window | None,
) -> Conditions:
    layout, signals = equations.layout, inflow.signals
    initial = Initial(mesh, reduced, window) if window else None
    if window and initial:
        nu, signals = nu or window.known_nu, initial.steady_inputs() | signals

    nearest = _nearest(reduced.runs, nu, signals, initial)
    times = window.times if window else nearest.times
    start = float(times[0])
    if end is None:
        end = float(times[-1] if len(times) > 1 else start + np.ptp(nearest.times))
    if not end > start:
        raise ValueError(f"end is {end:g}; it must be later than the start, t = {start:g}")
    inflow.warn_of_short_tables(start, end)
    _warn_of_held_inputs(reduced, nearest, signals, end)
    replayed = enumerate(replay(nearest).signals)
    drive = Drive(nu or nearest.nu, tuple(signals.get(i, signal) for i, signal in replayed))

    state, inputs = equations.states(nearest)[0], drive.at(np.array([start]))[0]
    if initial:
        initial.warn_of_other_inputs(drive, set(signals))
        a, b = initial.a, initial.b
    else:
        # A flow at another speed is, but for viscosity, the same flow scaled.
        factor = _similarity(reduced, nearest, inputs) if signals else 1.0
        level = _pressure_level(mesh, reduced, nearest) if factor != 1 else 0.0
        a, b = factor * state[layout.a], level + factor**2 * (state[layout.b] - level)
    head = state[layout.w] - nearest.inputs[0]
    state[layout.a], state[layout.b], state[layout.driven] = a, b, inputs
    state[layout.w] += head
    return Conditions(start, end, state, drive, nearest, _replaced(reduced, nearest, signals))
