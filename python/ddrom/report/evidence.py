"""A model's run beside a case's snapshots, or beside the coefficients that it keeps of them."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from ddrom._arrays import Floats, Mask
from ddrom._errors import CaseError, DivergenceError, ModelWarning
from ddrom.case.case import Case, window_of
from ddrom.case.window import time_tolerance
from ddrom.fv import products
from ddrom.model.comparison import Errors
from ddrom.model.inflow import leading_inputs
from ddrom.model.initial import input_factors, require_same_mesh
from ddrom.model.model import Model
from ddrom.model.trajectory import Trajectory
from ddrom.reduction.data import Run
from ddrom.report import access, force_log, solver_forces
from ddrom.report.fields import Flow
from ddrom.report.loads import MINOR_FORCE, Load
from ddrom.report.reference import Reference, Solution
from ddrom.system.drive import held_spline

_MOST_WALLS = 4
#: Above the rounding of a six-digit file.
_UNCHANGING = 1e-4


@dataclass(frozen=True)
class Evidence:
    name: str
    #: The times of this case that the model was built from; `None` if it is new to the model.
    training: tuple[float, float] | None
    warnings: list[str]
    #: If the run blew up, the rest covers only a part before that, or nothing.
    divergence: str | None
    errors: Errors | None = None
    loads: list[Load] = field(default_factory=list)
    #: The true flow and the model's, at the last of the errors' times.
    flows: tuple[Flow, Flow] | None = None

    def seen(self, times: Floats) -> Mask:
        start, end = self.training or (np.inf, -np.inf)
        slack = time_tolerance(times)
        return (times >= start - slack) & (times <= end + slack)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collects the model's warnings, which belong on the page."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        try:
            yield texts
        finally:
            texts += dict.fromkeys(str(w.message) for w in caught if w.category is ModelWarning)


def training_run(model: Model, case: Case) -> Run | None:
    """The training case that this one is, known by a snapshot and not by its name."""
    window = window_of(case)
    require_same_mesh(access.mesh_of(model), window)
    slack = time_tolerance(window.times)
    for run in access.reduced_of(model).runs:
        inside = (run.times >= window.times[0] - slack) & (run.times <= window.times[-1] + slack)
        for row in np.flatnonzero(inside)[-1:]:
            try:
                velocity = window.one("U", window.folder_at(run.times[row]))[None]
            except CaseError:
                continue
            energy = products.squared_norms(window.mesh, velocity)[0]
            if np.isclose(energy, run.velocity_energy[row], rtol=1e-7, atol=0):
                return run
    return None


def _furthest(
    solve: Callable[[float], Trajectory], times: Floats
) -> tuple[Trajectory | None, list[str], str | None]:
    """The run to the last of `times`, or if that blows up, a part that does not."""
    count, divergence = len(times), None
    while count > 1:
        try:
            with noting_warnings() as notes:
                trajectory = solve(float(times[count - 1]))
            return trajectory, notes, divergence
        except DivergenceError as error:
            count, divergence = 2 * count // 3, divergence or str(error)
    return None, [], divergence


def _loads(
    model: Model,
    trajectory: Trajectory,
    patches: Sequence[str],
    reference: Callable[[str], tuple[str, Floats, Floats]],
) -> list[Load]:
    """On `patches`, or if there are none, on the walls whose force varies most."""
    forces = [trajectory.forces(patch) for patch in patches or access.walls_of(model)]
    if not patches:
        forces = sorted(forces, key=lambda each: -each.total.var(axis=0).sum())[:_MOST_WALLS]
    sizes = [np.abs(each.total).max() for each in forces]
    return [
        Load(each, *reference(each.patch), bool(patches) or size >= MINOR_FORCE * max(sizes))
        for each, size in zip(forces, sizes, strict=True)
    ]


def _own_inflow(model: Model, case: Case) -> dict[str, object]:
    """The factors on those prescribed values that vary from snapshot to snapshot of a case."""
    window, reduced = window_of(case), access.reduced_of(model)
    names = {source.field for source in reduced.inputs}
    snapshots = ({name: window.one(name, folder) for name in names} for folder in window.folders)
    history = np.array([input_factors(window.mesh, reduced, fields) for fields in snapshots])
    return {
        patch: held_spline(window.times, factors)
        for patch, column in leading_inputs(reduced.inputs).items()
        if not reduced.inputs[column].fluctuates
        and np.ptp(factors := history[:, column]) > _UNCHANGING * np.abs(factors).max()
    }


def flow_at(label: str, source: Case | Trajectory, time: float) -> Flow:
    return Flow(label, source.field("U", time).cells, source.field("p", time).cells)


def _window(run: Run | None) -> tuple[float, float] | None:
    return None if run is None else (float(run.times[0]), float(run.times[-1]))


def against_case(
    model: Model,
    case: Case,
    inflow: Mapping[str, object] | None = None,
    patches: Sequence[str] = (),
) -> Evidence:
    """A run from the case's first snapshot to its last."""
    if len(case.times) < 2:
        raise CaseError(f"{case.path} has {len(case.times)} snapshot(s); a comparison needs two")
    run = training_run(model, case)
    if run is None:
        inflow = _own_inflow(model, case) | dict(inflow or {})
    solver, nu = (model, case.nu) if run is None else (access.replaying(model, run), run.nu)
    trajectory, notes, divergence = _furthest(
        lambda end: solver.solve(end, nu=nu, inflow=inflow, initial=case), case.times
    )
    if trajectory is None:
        return Evidence(case.path.name, _window(run), notes, divergence)
    errors = trajectory.errors(case)
    integrated = cache(lambda: solver_forces.integrated(window_of(case), len(errors.times), nu))

    def reference(patch: str) -> tuple[str, Floats, Floats]:
        if log := force_log.logged(case.path, patch, errors.times):
            return "solver (postProcessing)", *log
        return "solver (snapshots)", integrated()[0], integrated()[1][patch]

    last = float(errors.times[-1])
    flows = flow_at("solver", case, last), flow_at("model", trajectory, last)
    watched = [wall for wall in access.walls_of(model) if force_log.is_logged(case.path, wall)]
    loads = _loads(model, trajectory, patches or watched, reference)
    return Evidence(case.path.name, _window(run), notes, divergence, errors, loads, flows)


def against_coefficients(model: Model, run: Run, patches: Sequence[str] = ()) -> Evidence:
    """A run over one training case, which need not exist any more."""
    mesh, modes = access.mesh_of(model), access.reduced_of(model).modes
    trajectory, notes, divergence = _furthest(access.replaying(model, run).solve, run.times)
    if trajectory is None:
        return Evidence(run.name, _window(run), notes, divergence)
    reached = run.at(np.flatnonzero(run.times <= trajectory.times[-1]))
    a, b = (CubicSpline(trajectory.times, x)(reached.times) for x in (trajectory.a, trajectory.b))
    solution, reference = Solution(modes, a, b), Reference(mesh, modes, reached)

    def force(patch: str) -> tuple[str, Floats, Floats]:
        return (
            "projected snapshots",
            reached.times,
            access.projected_force(trajectory, reached, patch),
        )

    flows = (
        reference.projection.flow("projected snapshot", -1, mesh.n_cells),
        solution.flow("model", -1, mesh.n_cells),
    )
    errors, loads = reference.errors(solution, len(a)), _loads(model, trajectory, patches, force)
    return Evidence(run.name, _window(run), notes, divergence, errors, loads, flows)
