"""From the arguments of `solve` to the start and the drive of a run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.case import products
from ddrom.case.mesh import Mesh
from ddrom.case.window import Window
from ddrom.dynamics.drive import Drive, Signal, replay
from ddrom.dynamics.formulation import Equations
from ddrom.offline.data import Reduced, Run
from ddrom.online.inflow import Inflow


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


def require_same_mesh(mesh: Mesh, window: Window) -> None:
    if window.ranks.count != mesh.ranks.count or not all(
        mesh.ranks.each(mesh.same_as(window.mesh))
    ):
        raise CaseError(f"{window.root} lies on a different mesh from the model's")


def _nearest(runs: tuple[Run, ...], nu: float | None, inputs: Mapping[int, float]) -> Run:
    sizes = np.max([np.abs(run.inputs).max(axis=0) for run in runs], axis=0)

    def distance(run: Run) -> float:
        gaps = [
            (value - run.inputs[:, i].mean()) / (sizes[i] or 1.0) for i, value in inputs.items()
        ]
        return float(np.linalg.norm([*gaps, 2 * (nu - run.nu) / (nu + run.nu) if nu else 0.0]))

    return min(runs, key=distance)


def _first_snapshot(mesh: Mesh, reduced: Reduced, window: Window) -> tuple[Floats, Floats, Floats]:
    """Its a, b and the factors on the inputs' profiles."""
    if not window.folders:
        raise CaseError(f"{window.root} has no time to start from; for folder 0, give start=0")
    require_same_mesh(mesh, window)
    modes, factors = reduced.modes, []
    fields = {name: window.one(name, window.folders[0]) for name in ("U", "p")}
    for source, lift in zip(
        reduced.inputs, [*modes.velocity_lift, *modes.pressure_lift], strict=True
    ):
        nodes = mesh.nodes(source.patch)
        weighted = lift[nodes] * np.linalg.norm(mesh.areas(source.patch), axis=1, keepdims=True)
        sums = [np.sum(weighted * values[nodes]) for values in (fields[source.field], lift)]
        factors.append(np.divide(*mesh.ranks.sum(sums)))
    a = products.inner(mesh, fields["U"][None], modes.velocity)[0]
    return a, products.inner(mesh, fields["p"][None], modes.pressure)[0], np.array(factors)


def _similarity(reduced: Reduced, run: Run, inputs: Floats) -> float:
    """The one factor by which all velocity inputs have changed, or 1 if there is none."""
    count = len(reduced.modes.velocity_lift)
    old, new = run.inputs[0, :count], inputs[:count]
    factor = old @ new / (old @ old) if old @ old > 1e-4 else 1.0
    return float(factor) if factor >= 0 and np.allclose(factor * old, new, atol=1e-6) else 1.0


def _steady_inputs(reduced: Reduced, factors: Floats) -> dict[int, Signal]:
    """Those of a case's boundary values that were steady in training, and may differ from it."""
    signals: dict[int, Signal] = {}
    for column, value in enumerate(factors):
        seen = [run.inputs[:, column] for run in reduced.runs]
        steady = not any(map(np.ptp, seen)) and not reduced.inputs[column].fluctuates
        if steady and not np.allclose(value, np.concatenate(seen), rtol=1e-5):
            signals[column] = float(value)
    return signals


def _warn_of_held_inputs(reduced: Reduced, run: Run, given: Collection[int], end: float) -> None:
    known = {*given, *(law.column for law in run.laws)}
    if end > run.times[-1] + np.diff(run.times).max():
        for column in set(np.flatnonzero(np.ptp(run.inputs, axis=0)).tolist()) - known:
            _arguments.warn(
                f"The values on {reduced.inputs[column].patch!r} are known only up to "
                f"t = {run.times[-1]:g} and are held after that; `inflow` sets them."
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
    initial: Window | None,
) -> Conditions:
    layout, signals = equations.layout, inflow.signals
    if initial:
        a, b, factors = _first_snapshot(mesh, reduced, initial)
        nu, signals = nu or initial.known_nu, _steady_inputs(reduced, factors) | signals

    nearest = _nearest(reduced.runs, nu, {i: s for i, s in signals.items() if not callable(s)})
    times = initial.times if initial else nearest.times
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
    if not initial:
        # A flow at another speed is, but for viscosity, the same flow scaled.
        factor = _similarity(reduced, nearest, inputs) if signals else 1.0
        a, b = factor * state[layout.a], factor**2 * state[layout.b]
    head = state[layout.w] - nearest.inputs[0]
    state[layout.a], state[layout.b], state[layout.driven] = a, b, inputs
    state[layout.w] += head
    return Conditions(start, end, state, drive, nearest, _replaced(reduced, nearest, signals))
