"""From the projected operators to the equations of the SUP and PPE formulations."""

from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.reduction.data import Counts, Operators, Reduced, Run
from ddrom.system.system import Layout, System

FORMULATIONS = ("ppe", "sup")


@dataclass(frozen=True)
class Equations:
    """A formulation's system, and how its unknowns make fields."""

    formulation: str
    layout: Layout
    system: System
    #: From x to the weights of the velocity's fields, and of the pressure's.
    velocity_weights: Floats
    pressure_weights: Floats
    #: The inner products of the velocity modes and supremizers.
    gram: Floats

    def states(self, run: Run) -> Floats:
        """The projected snapshots, as values of x."""
        layout = self.layout
        x = np.zeros((len(run.times), layout.size))
        x[:, layout.a], x[:, layout.b] = run.a[:, : layout.velocity], run.b[:, : layout.pressure]
        x[:, layout.w], x[:, layout.nu], x[:, layout.one] = run.boundary, run.nu, 1.0
        return x


def _flow_rate_constraints(reduced: Reduced, carried: Floats) -> Floats:
    """Independent combinations of the velocity inputs, each a flow rate that the modes can hold.

    Incompressibility passes an inlet's flow rate to the whole domain at once, which no weak
    boundary term can do. Inlets that always vary together give one constraint between them.
    """
    inputs = reduced.inputs[: len(carried)]
    patches = dict.fromkeys(source.patch for source in inputs if source.outflow)
    if not patches:
        return np.zeros((0, len(inputs)))
    rates = np.array([[s.outflow * (s.patch == patch) for s in inputs] for patch in patches])
    history = np.vstack([run.boundary[:, : len(inputs)] for run in reduced.runs])
    rates /= np.abs(history @ rates.T).max(axis=0)[:, None]
    _, sizes, mixes = np.linalg.svd(history @ rates.T, full_matrices=False)
    combinations = mixes[sizes > 1e-3 * sizes[0]] @ rates
    a = np.vstack([run.a[:, : carried.shape[1]] for run in reduced.runs])
    misfit = np.linalg.norm((a @ carried.T - history) @ combinations.T, axis=0)
    held = misfit < 0.2 * np.linalg.norm(history @ combinations.T, axis=0)
    return combinations[held][: carried.shape[1]]


def holds_uniform_pressure(level: Floats) -> bool:
    """Whether a closed domain's pressure modes can add up to a uniform field."""
    return bool(level @ level > 0.99)


def _level_constraint(reduced: Reduced, level: Floats) -> Floats | None:
    """A row on (b, 1) that keeps the snapshots' pressure level, if the equations cannot see it."""
    if not holds_uniform_pressure(level):
        return None
    b = np.vstack([run.b[:, : len(level)] for run in reduced.runs])
    _, _, axes = np.linalg.svd(level[None])
    size = np.sqrt(np.mean(np.square(b)))
    rest = np.column_stack([b @ axes[1:].T, np.full(len(b), size)])
    fit = np.linalg.lstsq(rest, b @ level, rcond=1e-10)[0]
    return np.append(level - fit[:-1] @ axes[1:], -size * fit[-1])


def _weights(layout: Layout, own: slice, lifts: slice, carried: Floats | None) -> Floats:
    """Each lift makes up what the modes' own boundary values lack of its input."""
    identity = np.eye(layout.size)
    if carried is None:
        return np.vstack([identity[own], 0 * identity[lifts]])
    return np.vstack([identity[own], identity[lifts] - carried @ identity[own][: carried.shape[1]]])


def assemble(
    reduced: Reduced, operators: Operators, counts: Counts, formulation: str, penalty: float
) -> Equations:
    """The uncorrected equations. The paper's operators get the penalty; the others, lifts."""
    modes, consistent = reduced.modes, reduced.kind == "consistent"
    velocity_carried = operators.velocity_carried[:, : counts.velocity]
    pressure_carried = operators.pressure_carried[:, : counts.pressure]
    flow_rates = _flow_rate_constraints(reduced, velocity_carried)[: None if consistent else 0]
    level = _level_constraint(reduced, operators.level[: counts.pressure])
    layout = Layout(
        counts.velocity,
        counts.supremizer,
        counts.pressure,
        len(reduced.inputs),
        len(flow_rates) + (level is not None),
    )
    split = layout.w.start + len(velocity_carried)
    velocity_inputs, pressure_inputs = slice(layout.w.start, split), slice(split, layout.w.stop)
    velocity = _weights(
        layout, layout.momentum, velocity_inputs, velocity_carried if consistent else None
    )
    pressure = _weights(layout, layout.b, pressure_inputs, pressure_carried if consistent else None)

    span, pressure_span = modes.velocity_span(counts), modes.pressure_span(counts)
    moving = span[: layout.momentum.stop]
    tests = np.r_[moving, len(modes.velocity) + len(modes.supremizer) + pressure_span]
    # The rows of PPE test momentum with the gradient of the pressure that each b makes.
    rows = np.zeros((layout.size, len(tests)))
    rows[layout.momentum, : len(moving)] = np.eye(len(moving))
    if formulation == "ppe":
        rows[layout.b, len(moving) :] = pressure[:, layout.b].T

    def matrix(term: Floats) -> Floats:
        return rows @ term[np.ix_(tests, span)]

    def tensor(term: Floats, first: Indices) -> Floats:
        return np.tensordot(rows, term[np.ix_(tests, first, span)] @ velocity, axes=1)

    system = System.zero(layout.size)
    mass, linear, quadratic = system.mass, system.linear, system.quadratic
    mass[:, layout.momentum] = matrix(operators.mass)[:, layout.momentum]
    mass[:, velocity_inputs] = matrix(operators.mass)[:, len(moving) :]
    linear -= rows @ operators.pressure[np.ix_(tests, pressure_span)] @ pressure
    quadratic[:, layout.nu] += matrix(operators.laplacian + operators.transposed) @ velocity
    quadratic[:, layout.momentum] -= tensor(operators.convection, moving)
    if operators.eddy.size:
        quadratic[:, layout.a] += tensor(operators.eddy, np.arange(counts.velocity))

    if formulation == "sup":
        linear[layout.b, layout.momentum] = -operators.continuity[: counts.pressure, moving]
        if consistent:
            # The solver's flux is free of divergence, though its cell velocity is not quite.
            linear[layout.b, layout.a] = 0.0

    linear[layout.driven, layout.driven] = -np.eye(layout.inputs + 2)
    head = operators.head[:, span][:, :, span]
    quadratic[pressure_inputs] -= velocity.T @ head @ velocity
    if not consistent:
        held = operators.penalty_matrix.sum(axis=0)[np.ix_(moving, moving)]
        linear[layout.momentum, layout.momentum] -= penalty * held
        linear[layout.momentum, velocity_inputs] += penalty * operators.penalty_vector[:, moving].T

    for row, combination in enumerate(flow_rates, start=layout.one + 1):
        linear[row] = combination @ velocity[len(moving) :]
        linear[layout.a, row] = combination @ velocity_carried
    if level is not None:
        linear[-1, layout.b], linear[-1, layout.one] = level[:-1], level[-1]
        linear[layout.b, -1] = operators.level[: counts.pressure]

    gram = operators.mass[np.ix_(moving, moving)]
    return Equations(formulation, layout, system, velocity, pressure, gram)
