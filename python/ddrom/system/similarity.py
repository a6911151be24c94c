"""With a reference velocity, scaling all speeds and the viscosity together changes nothing."""

from dataclasses import replace

import numpy as np

from ddrom._arrays import Floats
from ddrom.system.training import Input, Run, TrainingSet

#: The power of the speed with which each field grows. A transported scalar does not.
SPEED_POWERS = {"U": 1, "p": 2}


def other_coordinates(training: TrainingSet) -> list[Input]:
    """The inputs that make two flows differ, beside the Reynolds number."""
    own = (i for i in training.inputs if i.name != "nu" and not i.powers)
    return [i for i in own if i.field not in training.passive]


def coordinates(training: TrainingSet, inputs: Floats) -> Floats:
    """What makes two flows differ, a row for each row of `inputs`.

    The first column is the logarithm of one over the Reynolds number, eddy viscosity included.
    The others are the flow's other inputs, each over its largest value in training.
    """
    values = dict(zip((source.name for source in training.inputs), inputs.T, strict=False))
    speed, usual = np.ones(len(inputs)), 1.0
    if reference := training.reference_velocity:
        speed, usual = np.maximum(values[reference], 1e-9), training.history(reference).mean()
    viscosity = values["nu"] / speed + training.eddy_viscosity / usual
    others = [
        values[i.name] / speed**i.speed_power / (np.abs(training.history(i.name)).max() or 1.0)
        for i in other_coordinates(training)
    ]
    return np.column_stack([np.log(np.maximum(viscosity, np.finfo(float).tiny)), *others])


def at_unit_speed(training: TrainingSet, run: Run) -> Run:
    """The similar flow whose reference velocity is one. `run` has steady inputs."""
    reference = training.reference_velocity
    factor = 1 / run.inputs[reference][0] if reference else 1.0
    powers = SPEED_POWERS | {source.name: source.speed_power for source in training.inputs}

    def scaled(series: dict[str, Floats], order: int = 1) -> dict[str, Floats]:
        return {name: x * factor ** (order * powers.get(name, 0)) for name, x in series.items()}

    return replace(
        run,
        times=run.times / factor,
        coefficients=scaled(run.coefficients),
        energies=scaled(run.energies, 2),
        inputs=scaled(run.inputs),
        heads=scaled(run.heads),
        prescriptions={},
    )
