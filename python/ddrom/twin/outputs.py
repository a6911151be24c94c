"""The named outputs of a model: forces on its walls, and what passes its open patches."""

from dataclasses import dataclass

import numpy as np

from ddrom.model.fitted import FittedModel
from ddrom.system.forms import PRESSURE_FORCE, VISCOUS_FORCE, Equation
from ddrom.twin.plant import Bilinear


@dataclass(frozen=True)
class Output:
    terms: list[Bilinear]
    description: str
    #: Its unit is that of this field, times powers of the metre and the second.
    field: str
    metres: int = 0
    seconds: int = 0


def _terms(model: FittedModel, patch: str, row: int, *equations: Equation) -> list[Bilinear]:
    patches = model.system.patches
    return [
        Bilinear(
            form.sign * np.split(form.values, len(patches))[patches.index(patch)][row],
            form.operand,
            form.factor,
        )
        for form in model.system.outputs
        if form.equation in equations
    ]


def named_outputs(model: FittedModel) -> dict[str, Output]:
    outputs = {}
    for patch in model.walls:
        for row, axis in enumerate("xyz"):
            terms = _terms(model, patch, row, PRESSURE_FORCE, VISCOUS_FORCE)
            outputs[f"{patch}.force_{axis}"] = Output(terms, "force per unit density", "p", 2)
    return outputs
