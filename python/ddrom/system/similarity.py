"""Where an inlet sets the pace, scaling all speeds and the viscosity together changes nothing."""

from dataclasses import replace

import numpy as np

from ddrom._arrays import Floats
from ddrom.reduction.data import Reduced, Run


def _powers(reduced: Reduced) -> Floats:
    return np.array([1.0 if source.field == "U" else 2.0 for source in reduced.inputs])


def gauge_column(reduced: Reduced) -> int | None:
    """The input that only sets the pressure's level: the one pressure of a flow with an inlet."""
    columns = [i for i, source in enumerate(reduced.inputs) if source.field == "p"]
    return columns[0] if reduced.has_pacemaker and len(columns) == 1 else None


def coordinates(reduced: Reduced, nu: float, inputs: Floats) -> Floats:
    """What makes two flows differ, a row for each row of `inputs`.

    The first column is the logarithm of one over the Reynolds number, eddy viscosity included.
    The others are the inputs, each over its largest value in training.
    """
    seen = np.vstack([run.inputs for run in reduced.runs])
    speed, usual = np.ones((len(inputs), 1)), 1.0
    if reduced.has_pacemaker:
        speed, usual = np.maximum(inputs[:, :1], 1e-9), seen[:, 0].mean()
    sizes = np.abs(seen).max(axis=0)
    scaled = inputs / speed ** _powers(reduced) / np.where(sizes > 0, sizes, 1.0)
    if (gauge := gauge_column(reduced)) is not None:
        scaled[:, gauge] = 0.0
    viscosity = np.maximum(nu / speed + reduced.eddy_viscosity / usual, np.finfo(float).tiny)
    return np.hstack([np.log(viscosity), scaled])


def at_unit_pace(reduced: Reduced, run: Run) -> Run:
    """The similar flow whose first input is one. `run` has steady inputs."""
    factor = 1 / run.inputs[0, 0] if reduced.has_pacemaker else 1.0
    return replace(
        run,
        nu=run.nu * factor,
        times=run.times / factor,
        a=run.a * factor,
        b=run.b * factor**2,
        velocity_energy=run.velocity_energy * factor**2,
        pressure_energy=run.pressure_energy * factor**4,
        boundary=run.boundary * factor ** _powers(reduced),
        inputs=run.inputs * factor ** _powers(reduced),
        laws=(),
    )
