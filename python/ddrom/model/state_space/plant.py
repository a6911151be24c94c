"""A fitted model as an explicit ODE, with the ways from its own terms to that and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, stacked
from ddrom.model.conditions import Conditions
from ddrom.model.fitted import FittedModel
from ddrom.model.state_space.dynamics import Dynamics, Quadratics
from ddrom.model.state_space.elimination import eliminate
from ddrom.model.state_space.fading import Fading
from ddrom.model.state_space.inputs import Inputs
from ddrom.system.forms import Space
from ddrom.system.unknowns import ONE


@dataclass(frozen=True)
class Bilinear:
    """One term of an output: the sum of values[j, k] * factor[j] * operand[k]."""

    values: Floats
    operand: Space
    factor: Space = (ONE,)


class Plant:
    """`conditions` give the typical sizes and the scalars' levels."""

    def __init__(self, model: FittedModel, conditions: Conditions) -> None:
        system, training, nearest = model.system, model.reduced.training, conditions.nearest
        if model.closure.replays:
            raise ValueError(
                f"the closure {model.summary.closure!r} replays its training snapshots, so it is "
                "no function of a state; use a fitted one"
            )
        self.model, self.inputs = model, (inputs := Inputs(model.reduced, conditions))
        self.elimination = found = eliminate(
            system.operators.plus(model.closure),
            system.operators if model.fades else None,
            system.unknowns,
            nearest.magnitudes,
            nearest.states.mean(axis=0),
            (inputs.driven, inputs.rates),
        )
        fading = Fading.of(training, self._on_z(inputs.driven)) if model.fades else None
        self.dynamics = Dynamics(found.rate, inputs.powers, found.implicit, found.guess, fading)
        #: From z to each scalar's level, and to the model's own inputs.
        self.levels = {name: self._on_z(row[None])[0] for name, row in inputs.levels.items()}
        self.driven = self._on_z(inputs.driven)
        #: The typical size of each state, and the time in which the flow turns by a radian.
        self.sizes, self.time_scale = (
            nearest.magnitudes.unknowns[found.kept],
            nearest.magnitudes.time,
        )

    def _on_z(self, rows: Floats) -> Floats:
        return np.pad(rows, ((0, 0), (len(self.elimination.kept), len(self.elimination.guess))))

    def points(self, states: Floats, history: Floats) -> Floats:
        """For rows of x, and of (u, u')."""
        found, count = self.elimination, len(self.inputs.names)
        shift = (
            history[:, :count] @ self.inputs.driven[:, :count].T + self.inputs.driven[:, 2 * count]
        )
        return np.hstack([states @ found.of_unknowns.T - shift @ found.of_inputs.T, history])

    def start(self, conditions: Conditions) -> Floats:
        """The point at which a run starts, with its inputs held."""
        history = self.inputs.history(conditions, np.array([conditions.start]))
        history[:, len(self.inputs.names) :] = 0.0
        return self.points(conditions.state[None], history)[0]

    def levels_at(self, points: Floats) -> dict[str, Floats]:
        one = self.dynamics.one
        return {name: points @ row[:one] + row[one] for name, row in self.levels.items()}

    def with_levels(self, states: Floats, points: Floats) -> Floats:
        """Rows of x, and after it the scalars' levels."""
        return np.column_stack([states, *self.levels_at(points).values()])

    def matrix(self, terms: Sequence[Bilinear]) -> Floats:
        """Their sum, as a quadratic form in x and the levels."""
        total = np.zeros([self.model.system.unknowns.size + len(self.levels)] * 2)
        for term in terms:
            total += self.weights(term.factor).T @ term.values @ self.weights(term.operand)
        return (total + total.T) / 2

    def weights(self, space: Space) -> Floats:
        """From x, and after it the scalars' levels, to the weights of a space's functions."""
        system, size = self.model.system, self.model.system.unknowns.size
        trials = np.eye(size + len(self.levels) + 1, size + len(self.levels))
        found = system.weights(
            space, trials[:, :size], dict(zip(self.levels, trials.T[size:], strict=True))
        )
        matrix = (found[:-1] - found[-1]).T
        matrix[:, system.unknowns.one] += found[-1]
        return matrix

    def forms(self, outputs: Sequence[Sequence[Bilinear]]) -> Quadratics:
        """Each output is a sum of terms. No term multiplies a pressure by anything but a number."""
        unknowns, one = self.model.system.unknowns, self.dynamics.one
        size = unknowns.size + len(self.levels)
        whole = stacked([self.matrix(terms) for terms in outputs], (size, size))

        def of(x: Floats) -> Floats:
            linear, rest = 2 * x[:, one], x.copy()
            linear[:, one] /= 2
            rest[:, one] = rest[:, :, one] = 0.0
            linear = np.vstack([linear, *self.levels.values()])
            direct = 2 * whole[:, unknowns.one, : unknowns.size]
            return linear.T @ whole @ linear + np.tensordot(direct, rest, axes=1)

        x = self.elimination.unknowns
        return Quadratics(closed := of(x.closed), closed - of(x.closed - x.closure))
