"""Drag and the Strouhal number over a range of viscosities, with the solver's points on the curve.

The cases are wakes with a unit inflow, width and thickness, such as those of benchmarks/flows.py.
usage: viscosity_sweep.py --train CASE CASE CASE [--check CASE...] [-o sweep.png]
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import ddrom


def drag_and_strouhal(times: NDArray[np.float64], force: NDArray[np.float64]) -> list[float]:
    """Over the whole periods between the lift's first and last upward crossing of its mean."""
    lift = force[:, 1] - force[:, 1].mean()
    rises = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    crossings = times[rises] - lift[rises] * np.diff(times)[rises] / np.diff(lift)[rises]
    return [2 * force[rises[0] : rises[-1], 0].mean(), 1 / np.diff(crossings).mean()]


def from_solver(case: ddrom.Case) -> list[float]:
    text = next(case.path.glob("postProcessing/forces/*/force.dat")).read_text()
    log = np.loadtxt(text.replace("(", " ").replace(")", " ").splitlines())
    log = log[log[:, 0] >= case.times[0]]
    return drag_and_strouhal(log[:, 0], log[:, 1:4])


def from_model(model: ddrom.Model, nu: float, end: float) -> list[float]:
    forces = model.solve(end, nu=nu).forces("body")
    settled = slice(3 * len(forces.times) // 4, None)
    return drag_and_strouhal(forces.times[settled], forces.total[settled])


parser = argparse.ArgumentParser()
parser.add_argument("--train", nargs="+", required=True, type=ddrom.Case)
parser.add_argument("--check", nargs="*", default=[], type=ddrom.Case)
parser.add_argument("-o", "--output", default="sweep.png")
arguments = parser.parse_args()

model = ddrom.reduce(arguments.train).model()
reynolds = np.unique(np.linspace(1 / model.summary.nu[1], 1 / model.summary.nu[0], 17))
end = max(case.times[0] for case in arguments.train) + 300
curves = np.array([from_model(model, 1 / number, end) for number in reynolds])

figure = Figure(figsize=(9, 3.4), layout="constrained")
for column, axes in enumerate(figure.subplots(1, 2)):
    axes.plot(reynolds, curves[:, column], label="ddrom")
    for cases, marker, label in (
        (arguments.train, "ko", "trained on"),
        (arguments.check, "rD", "unseen"),
    ):
        points = [from_solver(case)[column] for case in cases]
        axes.plot([1 / case.nu for case in cases], points, marker, label=f"solver, {label}")
    axes.set(xlabel="Reynolds number", ylabel=("mean drag coefficient", "Strouhal number")[column])
axes.legend()
figure.savefig(arguments.output, dpi=110)
print(f"Wrote {arguments.output}")
