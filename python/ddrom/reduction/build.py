"""The offline stage, from start to end."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ddrom._arrays import Floats, stacked
from ddrom._errors import CaseError
from ddrom.case.admission import admit
from ddrom.case.description import describe
from ddrom.case.schemes import Schemes
from ddrom.case.window import Window
from ddrom.fv.mesh import Mesh
from ddrom.reduction.budget import Plan, Workload, room_for
from ddrom.reduction.data import Modes, Operators, Reduced, Run
from ddrom.reduction.frozen import LinearOperators, freeze
from ddrom.reduction.inputs import InputRecorder, RecordedInput
from ddrom.reduction.laws import find_laws
from ddrom.reduction.operators import pressure_gradients, project
from ddrom.reduction.pod import Decomposition, companions, decompose
from ddrom.reduction.snapshots import Snapshots, Stream
from ddrom.reduction.supremizers import supremizers
from ddrom.reduction.surface_terms import SurfaceTerms


def workload(snapshots: Snapshots, modes: int) -> Workload:
    mesh = snapshots.mesh
    turbulent = describe(snapshots.windows[0]).eddy_field is not None
    return Workload(
        max(mesh.ranks.each(mesh.topology.n_nodes)),
        max(mesh.ranks.each(mesh.topology.n_live_faces)),
        sum(mesh.ranks.each(mesh.n_cells)),
        len(snapshots),
        modes,
        turbulent + len(describe(snapshots.windows[0]).turbulence_fields),
        snapshots.all_hold("phi"),
        len(snapshots.windows),
    )


def _decomposed(
    snapshots: Snapshots, name: str, count: int, plan: Plan, recorder: InputRecorder
) -> tuple[Decomposition, list[RecordedInput]]:
    stream = Stream(snapshots, name, plan.block_bytes)
    pod = decompose(stream, count, partial(recorder.observe, name))
    typical = float(np.sqrt(pod.energies.mean() / snapshots.mesh.total_volume))
    return pod, recorder.inputs(name, pod.modes, typical)


def _refuse_steady(snapshots: Snapshots, velocity: Decomposition) -> None:
    change = max(np.linalg.norm(np.ptp(velocity.coefficients[s], axis=0)) for s in snapshots.spans)
    if change <= 1e-6 * np.sqrt(velocity.energies.max()):
        raise CaseError(
            f"{snapshots.windows[0].root} cannot be modelled: its snapshots do not vary in time; "
            "choose a window in which the flow changes"
        )


def _is_noise(mesh: Mesh, pressure: Decomposition, velocity: Decomposition) -> bool:
    """As in a parallel flow. A model would be judged by how well it follows round-off."""
    size = np.sqrt(pressure.energies.max() / mesh.total_volume)
    return bool(0 < size < 1e-6 * velocity.energies.max() / mesh.total_volume)


def _companions(snapshots: Snapshots, velocity: Decomposition, plan: Plan) -> dict[str, Floats]:
    eddy = describe(snapshots.windows[0]).eddy_field
    flux = "phi" if snapshots.all_hold("phi") else None
    return {
        name: companions(
            Stream(snapshots, name, plan.block_bytes, snapshots.holding(name)),
            velocity.coefficients,
        )
        for name in filter(None, [*describe(snapshots.windows[0]).turbulence_fields, eddy, flux])
    }


def _mean_eddy_viscosity(mesh: Mesh, modes: Modes, velocity: Decomposition) -> float:
    if not len(modes.eddy_viscosity):
        return 0.0
    integrals = mesh.ranks.sum(modes.eddy_viscosity[:, : mesh.n_cells, 0] @ mesh.volumes)
    return max(0.0, float(velocity.coefficients.mean(axis=0) @ integrals) / mesh.total_volume)


def _runs(
    snapshots: Snapshots, pods: Sequence[Decomposition], inputs: Sequence[RecordedInput]
) -> tuple[Run, ...]:
    boundary = stacked([source.value for source in inputs], (len(snapshots),)).T
    prescribed = stacked([source.prescribed for source in inputs], (len(snapshots),)).T
    return tuple(
        Run(
            window.root.name,
            window.nu,
            window.times,
            pods[0].coefficients[span],
            pods[1].coefficients[span],
            pods[2].coefficients[span],
            pods[0].energies[span],
            pods[1].energies[span],
            boundary[span],
            prescribed[span],
            find_laws(window, [source.description for source in inputs], prescribed[span]),
        )
        for window, span in zip(snapshots.windows, snapshots.spans, strict=True)
    )


def build(
    windows: Sequence[Window], count: int, kind: str, exact: bool, memory: str | float | None
) -> tuple[Reduced, Operators]:
    descriptions = admit(windows)
    snapshots, consistent = Snapshots(windows), kind == "consistent"
    mesh = snapshots.mesh
    schemes = descriptions[0].schemes if consistent else Schemes()
    load = workload(snapshots, count)
    with mesh.ranks.failing_together():
        room = room_for(load, memory)
    plan = load.plan_within(min(mesh.ranks.each(room)), mesh.threads)

    recorder = InputRecorder(snapshots)
    velocity, velocity_inputs = _decomposed(snapshots, "U", count, plan, recorder)
    _refuse_steady(snapshots, velocity)
    pressure, pressure_inputs = _decomposed(snapshots, "p", count, plan, recorder)
    if is_noise := _is_noise(mesh, pressure, velocity):
        empty = pressure.modes[:0], pressure.coefficients[:, :0], 0 * pressure.energies
        pressure, pressure_inputs = Decomposition(*empty), []
    linear = LinearOperators(mesh, schemes)
    if consistent:
        linear = freeze(snapshots, schemes)

    pressure_lift = stacked([source.lift for source in pressure_inputs], pressure.modes.shape[1:])
    gradients = pressure_gradients(linear, [*pressure.modes, *pressure_lift], plan)
    lifted = supremizers(mesh, pressure, gradients[: len(pressure.modes)], exact, plan.threads)
    modes = Modes(
        velocity.modes,
        lifted.modes,
        stacked([source.lift for source in velocity_inputs], velocity.modes.shape[1:]),
        pressure.modes,
        pressure_lift,
        _companions(snapshots, velocity, plan),
    )

    inputs = velocity_inputs + pressure_inputs
    operators = project(snapshots, linear, modes, gradients, inputs, consistent, plan)
    omissions = [note for each in descriptions for note in each.warnings]
    omissions += ["The pressure is only the solver's noise, so the model's is zero."] * is_noise
    reduced = Reduced(
        kind,
        modes,
        _runs(snapshots, (velocity, pressure, lifted), inputs),
        tuple(source.description for source in inputs),
        SurfaceTerms(linear, modes, plan.threads).forces(),
        {"U": velocity.eigenvalues, "p": pressure.eigenvalues, "supremizer": lifted.eigenvalues},
        _mean_eddy_viscosity(mesh, modes, velocity),
        any(each.has_momentum_sources for each in descriptions),
        windows[0].stated_nu,
        tuple(dict.fromkeys([*schemes.notes, *omissions])),
    )
    return reduced, operators
