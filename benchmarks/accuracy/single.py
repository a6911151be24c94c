"""Models of one case, judged past their window, or within it where the flow does not repeat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ddrom
from benchmarks import tables
from benchmarks.accuracy.measures import mean_errors, solver_force
from benchmarks.accuracy.peers import best_errors
from benchmarks.accuracy.series import Series
from ddrom._arrays import Floats

_PAPER_MODELS = (
    ("sup", "velocity"),
    ("sup", "velocity-constrained"),
    ("ppe", "joint"),
    ("ppe", ["velocity", "poisson-full"]),
)
#: Errors are means over about this many snapshots.
_JUDGED = 250


@dataclass(frozen=True)
class Flow:
    label: str
    path: Path
    modes: tuple[int, ...]
    #: The length of the training window; without one, the flow is judged on its own window.
    window: float | None = None
    #: For a wake: its period, and the patch of its body.
    period: float | None = None
    body: str = "body"

    def cases(self, stride: int = 1) -> tuple[ddrom.Case, ddrom.Case]:
        """To build from, and to judge on."""
        whole = ddrom.Case(self.path)
        if self.window is None:
            return whole, whole
        training = ddrom.Case(self.path, end=whole.times[0] + self.window, stride=stride)
        later = whole.times[whole.times > whole.times[0] + self.window + 1e-6]
        return training, ddrom.Case(self.path, start=later[0], stride=-(-len(later) // _JUDGED))


def _papers_best(paper: ddrom.Reduction, modes: int, judged: ddrom.Case) -> Floats:
    scores = [np.full(2, np.inf)]
    for formulation, closure in _PAPER_MODELS:
        try:
            model = paper.model(modes, formulation=formulation, closure=closure)
            scores.append(mean_errors(model.solve(judged.times[-1]), judged)[0])
        except ddrom.DivergenceError:
            continue
    return min(scores, key=lambda errors: float(errors @ [1, 0.25]))


def against_peers(flows: list[Flow]) -> None:
    columns = ("flow", "modes", "floor", "the paper's best", "stated", "ddrom", "opinf", "PyDMD")
    tables.heading("One flow", *columns)
    for flow in flows:
        training, judged = flow.cases()
        ours, paper = ddrom.reduce(training), ddrom.reduce(training, operators="paper")
        for modes in flow.modes:
            model = ours.model(modes)
            error, floor = mean_errors(model.solve(judged.times[-1]), judged)
            whole = Series.of(model, ddrom.Case(flow.path, end=judged.times[-1]))
            tests = [(whole, np.isin(whole.times, judged.times))]
            peers = [errors[0] for errors in best_errors([Series.of(model, training)], tests)]
            stated = (model.summary.error or {}).values()
            cells = (floor, _papers_best(paper, modes, judged), stated, error, *peers)
            tables.row(flow.label, modes, *map(tables.percent, cells))


def _cycle_change(model: ddrom.Model, start: float, period: float) -> float:
    """How much the unsteady amplitude of the last ten of 1,000 periods differs from the first."""
    run = model.solve(start + 1000 * period)
    count = len(run.times) // 100
    first, last = (np.linalg.norm(a.std(axis=0)) for a in (run.a[:count], run.a[-count:]))
    return float(abs(last / first - 1))


def _force_errors(model: ddrom.Model, flow: Flow, judged: ddrom.Case) -> list[float]:
    times, truth = solver_force(judged, flow.body)
    forces = model.solve(judged.times[-1]).forces(flow.body)
    ours = np.column_stack([np.interp(times, forces.times, part) for part in forces.total.T])
    return list(np.linalg.norm(ours - truth, axis=0)[:2] / np.linalg.norm(truth, axis=0)[:2])


def wakes(flows: list[Flow]) -> None:
    tables.heading(
        "Wakes",
        "flow",
        "snapshots a period",
        "5 modes: error over floor",
        "amplitude change in 1,000 periods",
        "9 modes: drag / lift",
        "9 modes, no closure, periods 2.3 to 9.2",
    )
    for flow in flows:
        if flow.period is None:
            continue
        times = ddrom.Case(flow.path).times
        dense = flow.period / (times[1] - times[0])
        for stride in (1, round(dense / 15)):
            training, judged = flow.cases(stride)
            reduction = ddrom.reduce(training)
            model = reduction.model(5)
            error, floor = mean_errors(model.solve(judged.times[-1]), judged)
            start, end = times[0] + flow.period * np.array([2, 8]) / 0.868
            plain = reduction.model(9, closure="none").solve(end)
            tables.row(
                flow.label,
                f"{dense / stride:.1f}",
                " / ".join(f"{ratio:.3f}" for ratio in error / floor),
                tables.percent([_cycle_change(model, times[0], flow.period)]),
                tables.percent(_force_errors(reduction.model(9), flow, judged)),
                tables.percent(
                    mean_errors(plain, ddrom.Case(flow.path, start=start, end=end, stride=3))[0]
                ),
            )
