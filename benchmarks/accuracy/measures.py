"""What is measured on a run of ddrom."""

import numpy as np

import ddrom
from ddrom._arrays import Floats
from ddrom.report.force_log import logged


def mean_errors(run: ddrom.Trajectory, case: ddrom.Case) -> Floats:
    """Rows: the error and the floor. Columns: U and p."""
    found = run.errors(case)
    rows = [[found.velocity, found.pressure], [found.velocity_floor, found.pressure_floor]]
    return np.mean(rows, axis=2)


def solver_force(case: ddrom.Case, patch: str) -> tuple[Floats, Floats]:
    if (log := logged(case.path, patch, case.times)) is None:
        raise ValueError(f"{case.path} has no log of the force on {patch}")
    return log
