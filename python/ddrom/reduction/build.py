"""From the snapshots to a basis for each solved field."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ddrom._arrays import Floats, Indices, stacked
from ddrom._errors import CaseError
from ddrom.case.admission import signature
from ddrom.case.description import Description, describe
from ddrom.case.scalars import Scalar
from ddrom.case.schemes import Schemes
from ddrom.case.window import Window
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.reduction.bases import Basis, Buoyancy, Reduced
from ddrom.reduction.budget import MemoryPlan, Workload, room_for
from ddrom.reduction.frozen import Freezer, FrozenSchemes
from ddrom.reduction.inputs import InputRecorder, RecordedInput
from ddrom.reduction.levels import RelativeSnapshots, find_reference, follows_its_patch, heights
from ddrom.reduction.pod import Decomposition, companions, decompose
from ddrom.reduction.prescriptions import find_prescription
from ddrom.reduction.snapshots import Samples, Snapshots, Stream
from ddrom.system.training import Input, Run, TrainingSet

#: A pressure that stays below this share of the greatest squared speed is the solver's noise.
NEGLIGIBLE_PRESSURE = 1e-5


@dataclass(frozen=True)
class SolvedField:
    name: str
    schemes: Schemes
    #: The coefficients of its terms, each with its value in each case.
    coefficients: tuple[tuple[Input, Floats], ...] = ()
    #: Whether the flow would be the same without it.
    passive: bool = False
    #: Whether the solver makes its gradient from that normal to the faces.
    from_faces: bool = False


@dataclass(frozen=True)
class Discretisation:
    """What projecting a term takes besides the bases, so that the case may be gone by then."""

    mesh: Mesh
    schemes: dict[str, FrozenSchemes]
    #: By total-pressure input: each face's weight in the dynamic head.
    head_weights: dict[str, Floats]
    plan: MemoryPlan


def workload(snapshots: Snapshots, modes: int) -> Workload:
    mesh, description = snapshots.mesh, describe(snapshots.windows[0])
    return Workload(
        max(mesh.ranks.each(mesh.topology.n_nodes)),
        max(mesh.ranks.each(mesh.topology.n_live_faces)),
        sum(mesh.ranks.each(mesh.n_cells)),
        len(snapshots),
        modes,
        bool(description.eddy_field)
        + len(description.turbulence_fields)
        + len(description.scalars),
        snapshots.all_hold("phi"),
        len(snapshots.windows),
    )


def _plan(snapshots: Snapshots, modes: int, memory: str | float | None) -> MemoryPlan:
    mesh, load = snapshots.mesh, workload(snapshots, modes)
    with mesh.ranks.failing_together():
        room = room_for(load, memory)
    return load.plan_within(min(mesh.ranks.each(room)), mesh.threads)


def _refuse_steady(snapshots: Snapshots, pods: Iterable[Decomposition]) -> None:
    """A steady flow may still carry a scalar that changes."""
    if not any(
        np.linalg.norm(np.ptp(pod.coefficients[span], axis=0)) > 1e-6 * np.sqrt(pod.energies.max())
        for pod in pods
        for span in snapshots.spans
    ):
        raise CaseError(
            f"{snapshots.windows[0].root} cannot be modelled: its snapshots do not vary in time; "
            "choose a window in which the flow changes"
        )


def _peak(mesh: Mesh, pod: Decomposition) -> float:
    """A bound on the field's values."""
    peaks = [max(mode.max(), -mode.min()) for mode in pod.modes]
    return float((np.abs(pod.coefficients) @ np.max(mesh.ranks.each(peaks), axis=0)).max())


def _companions(
    snapshots: Snapshots,
    description: Description,
    velocity: Decomposition,
    plan: MemoryPlan,
    observe: Callable[[str, Indices, Floats], None],
) -> dict[str, Floats]:
    complete = [n for n in (*description.turbulence_fields, "phi") if snapshots.all_hold(n)]
    return {
        name: companions(
            Stream(snapshots, name, plan.block_bytes, snapshots.holding(name)),
            velocity.coefficients,
            partial(observe, name),
        )
        for name in filter(None, [description.eddy_field, *complete])
    }


def _mean_value(mesh: Mesh, modes: Floats, coefficients: Floats) -> float:
    integrals = mesh.ranks.sum(modes[:, : mesh.n_cells, 0] @ mesh.volumes)
    return float(coefficients.mean(axis=0) @ integrals) / mesh.total_volume


def _buoyancy(mesh: Mesh, description: Description, heat: Scalar) -> Buoyancy:
    gravity, datum = description.gravity or (), heat.buoyancy or 0.0
    return Buoyancy(heat.name, gravity, datum, heights(mesh, gravity, datum))


def _run(
    snapshots: RelativeSnapshots,
    case: int,
    fields: Sequence[SolvedField],
    pods: dict[str, Decomposition],
    recorded: Sequence[RecordedInput],
) -> Run:
    window, span = snapshots.windows[case], snapshots.spans[case]
    inputs = {each.source.name: each.prescribed[span] for each in recorded}
    for source, values in (pair for field in fields for pair in field.coefficients):
        inputs[source.name] = np.full(len(window.times), values[case])
    levels = {name: history[span] for name, history in snapshots.levels.items()}
    places = {each.source.name: (each.source.field, each.source.patch) for each in recorded}
    places |= {n: (n, r.patch) for n, r in snapshots.references.items() if follows_its_patch(n, r)}
    found = {
        key: find_prescription(window, snapshots.file_of(field), str(patch), (inputs | levels)[key])
        for key, (field, patch) in places.items()
    }
    return Run(
        window.root.name,
        window.times,
        {name: pod.coefficients[span] for name, pod in pods.items()},
        {name: pod.energies[span] for name, pod in pods.items()},
        inputs,
        {each.source.name: each.head[span] for each in recorded if each.head is not None},
        levels,
        {key: prescription for key, prescription in found.items() if prescription},
    )


def reduce_snapshots(
    windows: Sequence[Window],
    descriptions: Sequence[Description],
    fields: Sequence[SolvedField],
    kind: str,
    count: int,
    memory: str | float | None,
) -> tuple[Reduced, Discretisation]:
    """`fields` begin with U and p, and each gets up to `count` modes."""
    description = descriptions[0]
    heat = next((each for each in description.scalars if each.buoyancy is not None), None)
    samples: Samples = {}
    plain = RelativeSnapshots(windows, {}, files := {"p": "p_rgh"} if heat else {}, samples)
    mesh, plan = plain.mesh, _plan(plain, count, memory)
    references = {f.name: find_reference(plain, f.name, description.gravity) for f in fields[1:]}
    snapshots = RelativeSnapshots(windows, references, files, samples)
    recorder = InputRecorder(snapshots, [field.name for field in fields])
    notes = [note for field in fields for note in field.schemes.notes]
    notes += [note for each in descriptions for note in each.warnings]
    for root in (window.root for window in windows):  # A model file tells no path of the machine.
        notes = [note.replace(f"{root.absolute()}/", f"{root.name}/") for note in notes]

    freezers = {f.name: Freezer(snapshots, f.name, f.schemes, plan.keeps_flux) for f in fields}

    def observe(name: str, numbers: Indices, block: Floats) -> None:
        recorder.observe(name, numbers, block)
        for freezer in freezers.values():
            freezer.observe(name, numbers, block)

    pods, bases, recorded = {}, {}, []
    for name in (field.name for field in fields):
        stream = Stream(snapshots, name, plan.block_bytes)
        pod = pods[name] = decompose(stream, count, partial(observe, name), plan.for_snapshots)
        del stream
        if name == ("U" if len(fields) == 2 else fields[-1].name):
            _refuse_steady(snapshots, (each for key, each in pods.items() if key != "p"))
        if name == "p" and _peak(mesh, pod) < NEGLIGIBLE_PRESSURE * _peak(mesh, pods["U"]) ** 2:
            pod = pods[name] = Decomposition(
                pod.modes[:0], pod.coefficients[:, :0], 0 * pod.energies
            )
            own = []
        else:
            own = recorder.inputs(name, pod.modes, np.sqrt(pod.energies.mean() / mesh.total_volume))
        lifts = stacked([each.lift for each in own], pod.modes.shape[1:])
        traces = stacked([each.traces for each in own], (len(pod.modes),))
        bases[name] = Basis(pod.modes, pod.eigenvalues, lifts, traces, references.get(name))
        recorded += [replace(each, lift=lift) for each, lift in zip(own, lifts, strict=True)]

    riders = _companions(snapshots, description, pods["U"], plan, observe)
    eddy = description.eddy_field
    uniform = np.full((1, mesh.n_cells, 1), mesh.total_volume**-0.5 * (not references["p"].patch))
    runs = tuple(_run(snapshots, case, fields, pods, recorded) for case in range(len(windows)))
    training = TrainingSet(
        runs,
        (*(r.source for r in recorded), *(source for f in fields for source, _ in f.coefficients)),
        max(0.0, _mean_value(mesh, riders[eddy], pods["U"].coefficients)) if eddy else 0.0,
        any(each.has_momentum_sources for each in descriptions),
        # On a steady flow, the scalars are all that there is to choose a model for.
        tuple(f.name for f in fields if f.passive and all(run.leading == "U" for run in runs)),
    )
    reduced = Reduced(
        kind,
        bases,
        riders,
        training,
        products.inner(mesh, uniform, bases["p"].modes)[0],
        windows[0].stated_nu,
        tuple(dict.fromkeys([*notes, *recorder.warnings()])),
        _buoyancy(mesh, description, heat) if heat else None,
        signature(description),
    )
    schemes = {field.name: freezers[field.name].frozen(field.from_faces) for field in fields}
    heads = {r.source.name: r.head_weights for r in recorded if r.head_weights is not None}
    return reduced, Discretisation(mesh, schemes, heads, plan)
