"""From a list of projected terms to E, A and Q."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.system import constraints
from ddrom.system.constraints import FLOW_RATES, PRESSURE_LEVEL
from ddrom.system.forms import MOMENTUM, Form, Space
from ddrom.system.operators import Operators
from ddrom.system.reduced_system import ReducedSystem, projected_states
from ddrom.system.training import TrainingSet
from ddrom.system.unknowns import Unknowns

FORMULATIONS = ("ppe", "sup")


def _weights(
    unknowns: Unknowns, training: TrainingSet, traces: Mapping[str, Floats], penalty: float | None
) -> dict[str, Floats]:
    """By part of a space: from x to the weights of its functions."""
    identity = np.eye(unknowns.size)
    weights = {name: identity[rows] for name, rows in unknowns.slices.items()}
    weights["penalty"] = (penalty or 0.0) * identity[[unknowns.one]]
    for name in unknowns.fields:
        inputs = identity[unknowns.indices(*(i.name for i in training.boundary_inputs(name)))]
        weights[f"{name}:inputs"] = inputs
        # A lift makes up what the modes' own boundary values lack of its input.
        weights[f"{name}:lifts"] = (inputs - traces[name] @ weights[name]) * (penalty is None)
    return weights


def _about(usual: Floats, scale: int, one: int, tensor: Floats) -> Floats:
    """c Q(x, x) is cubic. This is exact at the usual c, and of first order in x at any other."""
    tangent = tensor @ usual + usual @ tensor
    tangent[:, one] -= tensor @ usual @ usual
    result = usual[scale] * tensor
    result[:, scale] += tangent
    result[:, one] -= usual[scale] * tangent
    return result


def _sum_of(
    forms: Sequence[Form], unknowns: Unknowns, weights: Mapping[str, Floats], usual: Floats
) -> Operators:
    """`usual` is the mean of x in training."""

    def along(space: Space) -> Floats:
        return np.vstack([weights[part] for part in space])

    total = Operators.zero(unknowns.size)
    for form in forms:
        # Galerkin's test for an unknown is the function that it makes. An input's lift is none.
        own = [part for part in form.equation.tests if not part.endswith(":lifts")]
        rows = np.flatnonzero(along(tuple(own)).any(axis=0))
        tests, factor = along(form.equation.tests)[:, rows], along(form.factor)
        block = form.sign * np.tensordot(tests.T, form.values @ along(form.operand), axes=1)
        if form.rate:
            total.mass[rows] += block[:, 0]
        elif form.scale:
            total.quadratic[rows] += _about(
                usual, unknowns[form.scale].start, unknowns.one, factor.T @ block
            )
        else:
            total.quadratic[rows] += factor.T @ block
    total.linear[:], total.quadratic[:, unknowns.one] = total.quadratic[:, unknowns.one], 0.0
    return total


def assemble(
    forms: Sequence[Form],
    training: TrainingSet,
    counts: Mapping[str, int],
    formulation: str,
    traces: Mapping[str, Floats],
    uniform: Floats,
    penalty: float | None,
    patches: Sequence[str],
) -> ReducedSystem:
    """The uncorrected equations. Boundary values are held by lifts, or else by the `penalty`."""
    flow_rates = constraints.flow_rates(training, traces["U"])[: None if penalty is None else 0]
    level = constraints.pressure_level(training, uniform)
    own = (part for form in forms for part in form.equation.tests if part.endswith(":multiplier"))
    mean_flows = list(dict.fromkeys(own))
    unknowns = Unknowns(
        dict(counts),
        tuple(source.name for source in training.inputs),
        {FLOW_RATES: len(flow_rates) + len(mean_flows), PRESSURE_LEVEL: len(level)},
    )
    weights = _weights(unknowns, training, traces, penalty)
    inlets, held = np.split(unknowns.indices(FLOW_RATES), [len(flow_rates)])
    weights |= dict(zip(mean_flows, np.eye(unknowns.size)[held, None], strict=True))
    usual = np.vstack([projected_states(unknowns, run) for run in training.runs]).mean(axis=0)
    operators = _sum_of([form for form in forms if form.equation.tests], unknowns, weights, usual)

    linear = operators.linear
    linear[unknowns.driven, unknowns.driven] -= np.eye(len(training.inputs) + 1)
    linear[inlets] = flow_rates @ weights["U:lifts"]
    linear[unknowns.a, inlets] = (flow_rates @ traces["U"]).T
    linear[unknowns[PRESSURE_LEVEL], np.r_[unknowns.b, unknowns.one]] = level
    linear[unknowns.b, unknowns[PRESSURE_LEVEL]] = uniform[:, None]

    mass = next(form for form in forms if form.rate and form.equation == MOMENTUM)
    return ReducedSystem(
        formulation,
        unknowns,
        operators,
        {name: weights[f"{name}:lifts"] for name in unknowns.fields},
        np.ascontiguousarray(mass.values[:, 0, unknowns.momentum]),
        tuple(form for form in forms if not form.equation.tests),
        tuple(patches),
    )
