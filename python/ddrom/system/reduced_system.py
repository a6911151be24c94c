"""A model's equations with no mesh: states, inputs and outputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats
from ddrom.system.forms import Equation, Form, Space
from ddrom.system.operators import Operators, bilinear
from ddrom.system.training import Run
from ddrom.system.unknowns import ONE, Unknowns


def projected_states(unknowns: Unknowns, run: Run) -> Floats:
    x = np.zeros((len(run.times), unknowns.size))
    for name in unknowns.fields:
        x[:, unknowns[name]] = run.coefficients[name][:, : unknowns.modes[name]]
    x[:, unknowns.inputs], x[:, unknowns.one] = run.history, 1.0
    for name, head in run.heads.items():
        x[:, unknowns[name]] += head[:, None]
    return x


@dataclass(frozen=True)
class ReducedSystem:
    formulation: str
    unknowns: Unknowns
    #: Without a closure.
    operators: Operators
    #: By field: from x to the weights of its lifts.
    lifts: dict[str, Floats]
    #: The inner products of the velocity modes and supremizers.
    gram: Floats
    #: The terms of each output, and the patches that their rows run over.
    outputs: tuple[Form, ...]
    patches: tuple[str, ...]

    def states(self, run: Run) -> Floats:
        """The projected snapshots, as values of x."""
        return projected_states(self.unknowns, run)

    def weights(self, space: Space, states: Floats, levels: Mapping[str, Floats]) -> Floats:
        """Of a space's functions, for each row of `states` and of the scalars' `levels`."""

        def of(part: str) -> Floats:
            if part in self.unknowns.slices:
                return states[:, self.unknowns[part]]
            name, _, kind = part.rpartition(":")
            if kind == "lifts":
                return states @ self.lifts[name].T
            # A reference is a level and a hydrostatic part, which never changes.
            return np.column_stack([levels[name], np.ones(len(states))])

        return np.hstack([of(part) for part in space])

    def output(
        self, output: Equation, patch: str, states: Floats, levels: Mapping[str, Floats]
    ) -> Floats:
        """Shape (states, components)."""
        parts = []
        for form in (form for form in self.outputs if form.equation == output):
            values = np.split(form.values, len(self.patches))[self.patches.index(patch)]
            weights = (self.weights(space, states, levels) for space in (form.factor, form.operand))
            scale = states[:, self.unknowns[form.scale or ONE]]
            parts.append(form.sign * scale * bilinear(values, *weights))
        if not parts:
            raise ValueError(f"this model has no {output.name}; build it again with this ddrom")
        return np.sum(parts, axis=0)
