"""The tables of docs/physics.md: heat and porosity, at values that no fit or choice has seen."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import ddrom
from benchmarks import tables
from benchmarks.accuracy import operator_inference
from benchmarks.accuracy.series import Series
from ddrom._arrays import Floats
from ddrom.case.case import window_of
from ddrom.fv import products
from ddrom.model.initial import snapshots_of
from ddrom.model.oscillation import frequency
from ddrom.report import solver_forces

Solved = Callable[[str], Path]


def _sizes(case: ddrom.Case, patch: str) -> Floats:
    return np.linalg.norm(window_of(case).mesh.areas(patch), axis=1)


def _wall_flux(case: ddrom.Case, patch: str) -> Floats:
    """-(nu / Pr) dT/dn over a wall, from each snapshot."""
    mesh, stated = window_of(case).mesh, ddrom.inspect(case).parameters
    weights = _sizes(case, patch) / mesh.wall_distances(patch)[:, 0] * case.nu / stated["Pr"]
    fields = (case.field("T", time) for time in case.times)
    cells = mesh.core.owner[mesh.faces(patch)]
    return np.array([weights @ (each.cells[cells] - each.patches[patch]) for each in fields])


def _cycle(times: Floats, swinging: Floats, *averaged: Floats) -> Floats:
    """The frequency, and means over whole periods."""
    rate = frequency(times, swinging) or np.nan
    whole = np.linspace(times[-1] - np.floor(np.ptp(times) * rate) / rate, times[-1], 4001)[1:]
    return np.array([rate, *(np.interp(whole, times, each).mean() for each in averaged)])


def _errors(run: ddrom.Trajectory, case: ddrom.Case) -> list[str]:
    found = run.errors(case)
    names = [name for name in found.fields if name != "p_rgh"]
    return [
        tables.percent([part[n].mean() for n in names]) for part in (found.floors, found.fields)
    ]


def _family(
    solved: Solved, name: str, *values: Sequence[int]
) -> tuple[ddrom.Model, list[ddrom.Case]]:
    training, unseen = ([ddrom.Case(solved(f"{name}-{v}")) for v in part] for part in values)
    model = ddrom.build(training)
    print(f"\n{name}: {model.summary.modes} modes, closure {model.summary.closure}")
    return model, unseen


def wake(solved: Solved, name: str, training: Sequence[int], unseen: Sequence[int]) -> None:
    """Five periods from the solver's state; then settled, from the nearest training case."""
    model, cases = _family(solved, name, training, unseen)
    heated = "body.T" in model.parameters
    settled = ["frequency", *["drag", "heat flux"] * heated]
    tables.heading(name, "flow", "floor", "5 periods", *settled)
    for case in cases:
        point = [(3.0, 0.3, 0.5)]
        cell = np.linalg.norm(case.mesh.centres - point, axis=1).argmin()
        signals = [np.array([case.field("U", time).cells[cell, 1] for time in case.times])]
        if heated:
            drag = solver_forces.integrated(window_of(case), len(case.times), case.nu)
            signals += [
                np.interp(case.times, drag[0], drag[1]["body"][:, 0]),
                _wall_flux(case, "body"),
            ]
        truth = _cycle(case.times, *signals)
        short = model.solve(case.times[0] + 5 / truth[0], initial=case, like=case)
        run = model.solve(case.times[-1] + 80 / truth[0], like=case)
        late, ours = run.times > run.times[-1] - 20 / truth[0], [run.probe("U", point)[:, 0, 1]]
        ours += [run.forces("body").total[:, 0], run.flux("body", "T")] if heated else []
        gaps = _cycle(run.times[late], *(each[late] for each in ours)) / truth - 1
        tables.row(case.path.name, *_errors(short, case), *(tables.percent([g]) for g in gaps))


def cavity(solved: Solved) -> None:
    model, cases = _family(solved, "convection", (180, 200, 220), (210,))
    tables.heading("convection", "flow", "floor", "window", "frequency", "Nusselt number")
    for case in cases:
        truth = _cycle(case.times, flux := _wall_flux(case, "hot"), flux)
        run = model.solve(case.times[-1] + 200 / truth[0], like=case)
        late = run.times > run.times[-1] - 20 / truth[0]
        gaps = _cycle(run.times[late], flux := run.flux("hot", "T")[late], flux) / truth - 1
        errors = _errors(model.solve(initial=case, like=case), case)
        tables.row(case.path.name, *errors, *(tables.percent([gap]) for gap in gaps))


def _with_temperature(model: ddrom.Model, case: ddrom.Case) -> tuple[Series, Floats]:
    """The peer's state is (a, T), each of unit size, and its inputs are the inlets' four values."""
    series, reduced = Series.of(model, case), model._fitted.reduced
    snapshots = snapshots_of(model._fitted.domain.mesh, reduced, window_of(case))
    fields = snapshots.read("T", np.arange(len(snapshots)))
    own = products.inner(snapshots.mesh, fields, reduced.bases["T"].modes)
    run = model.solve(initial=case, like=case)
    inputs = [run.parameters[f"{patch}.{name}"] for patch in ("main", "branch") for name in "UT"]
    forcing = np.transpose([np.interp(case.times, run.times, each) for each in inputs])
    forcing[:, 1::2] = (forcing[:, 1::2] - snapshots.levels["T"][0]) / 30
    a, b = np.split(series.x, [series.modes], axis=1)
    state = replace(
        series, x=np.hstack([a, own / 30, b]), modes=series.modes + own.shape[1], forcing=forcing
    )
    return state, products.squared_norms(snapshots.mesh, fields) / 30**2


def junction(solved: Solved) -> None:
    model = ddrom.build(training := ddrom.Case(solved("junction-train")))
    print(f"\njunction: {model.summary.modes} modes, closure {model.summary.closure}")
    tables.heading("junction", "flow", "floor", "error", "outlet's mean, of its range", "opinf, T")
    candidates = list(operator_inference.candidates([_with_temperature(model, training)[0]]))
    for case in (ddrom.Case(solved(name)) for name in ("junction-test", "junction-hot")):
        run, sizes = model.solve(initial=case, like=case), _sizes(case, "outlet")
        truth = np.array(
            [case.field("T", t).patches["outlet"] @ sizes / sizes.sum() for t in case.times]
        )
        gap = np.abs(np.interp(case.times, run.times, run.average("outlet", "T")) - truth).mean()
        series, energies = _with_temperature(model, case)
        own = slice(model.summary.modes, series.modes)
        with np.errstate(all="ignore"):
            squares = [
                np.square(each(series) - series.x) - np.square(series.x) for each in candidates
            ]
            peer = np.nanmin(
                [np.sqrt(1 + s[:, own].sum(axis=1) / energies).mean() for s in squares]
            )
        tables.row(
            case.path.name,
            *_errors(run, case),
            tables.percent([gap / np.ptp(truth)]),
            tables.percent([peer]),
        )


PARTS: dict[str, Callable[[Solved], None]] = {
    "heated": lambda solved: wake(solved, "heated", (305, 315, 325), (310, 320)),
    "porous": lambda solved: wake(solved, "porous", (1000, 2000, 4000), (1400,)),
    "convection": cavity,
    "junction": junction,
}
