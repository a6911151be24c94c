"""A time step against the same step through SciPy's `fsolve`, as the paper's scripts take it."""

import numpy as np
from scipy.optimize import fsolve

import ddrom
from benchmarks import tables
from benchmarks.performance.clock import timed
from ddrom._arrays import Floats
from ddrom.model.design import PAPER_PENALTY

_STEP = 0.004


def _with_fsolve(reduction: ddrom.Reduction, case: ddrom.Case, r: int, steps: int) -> Floats:
    """The paper's PPE model, second-order backward, written as its equations are."""
    ops, speed = (
        reduction.operators,
        np.linalg.norm(case.field("U", case.times[0]).patches["inlet"][0]),
    )
    mass, gradient, laplacian, curl = (ops[letter][:r, :r].copy() for letter in "MHDN")
    momentum, poisson = ops["C"][:r, :r, :r].copy(), ops["G"][:r, :r, :r].copy()
    linear = case.nu * (ops["B"] + ops["BT"])[:r, :r] - PAPER_PENALTY * ops["E"][0, :r, :r]
    load = PAPER_PENALTY * speed * ops["DBC"][0, :r]

    def residual(x: Floats, lead: float, past: Floats) -> Floats:
        a, b = x[:r], x[r:]
        rate = mass @ (lead * a + past) / _STEP
        return np.concatenate(
            [
                rate - linear @ a + momentum @ a @ a + gradient @ b - load,
                laplacian @ b + poisson @ a @ a - case.nu * curl @ a,
            ]
        )

    states = [np.r_[reduction.coefficients["U"][0, :r], reduction.coefficients["p"][0, :r]]]
    for step in range(steps):
        now = states[-1][:r]
        history = (1.5, 0.5 * states[-2][:r] - 2 * now) if step else (1.0, -now)
        states.append(fsolve(residual, states[-1], history))
    return states[-1]


def against_fsolve(reduction: ddrom.Reduction, case: ddrom.Case, modes: int) -> None:
    """ddrom's time is that of a whole `solve`, set-up included, over its steps."""
    model = reduction.model(modes, closure="none")
    # With no closure, the largest model diverges within 2,000 steps.
    steps, checked = (2000, 200) if modes < 50 else (500, 40)
    ours, run = timed(lambda: model.solve(case.times[0] + steps * _STEP, dt=_STEP), 5)
    theirs, expected = timed(lambda: _with_fsolve(reduction, case, modes, checked), 3)
    gap = np.linalg.norm(np.r_[run.a[checked], run.b[checked]] - expected) / np.linalg.norm(
        expected
    )
    ours, theirs = 1e6 * ours / steps, 1e6 * theirs / checked
    tables.row(
        f"one step, {modes} + {modes} modes",
        f"{ours:.3g} µs",
        f"`fsolve`, {theirs:,.0f} µs",
        f"{theirs / ours:.0f} times faster",
        f"equal to {gap:.0e} after {checked} steps",
    )
