"""Builds and runs the study's models. Each reduction and each fit is made once."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ddrom import _progress
from ddrom._errors import DivergenceError, Error
from ddrom.case.case import Case
from ddrom.closures.problem import Fit
from ddrom.model.comparison import Errors
from ddrom.model.design import Request, design
from ddrom.model.files import Dynamics
from ddrom.model.reduction import Reduction, reduce
from ddrom.reduction.data import Reduced
from ddrom.report import access
from ddrom.report.reference import Reference, Solution
from ddrom.study.experiments import Variant
from ddrom.system.integrator import SCHEMES, Grid, Integrator
from ddrom.system.trial import Trial

#: A run whose velocity is this many times the largest snapshot has diverged, finite or not.
_BLOWN_UP = 100.0


@dataclass(frozen=True)
class Outcome:
    """Errors stop early if the run diverged. There are none if the model could not be made."""

    variant: Variant
    #: "ok", "diverged" or "no model", and for the last two a sentence.
    status: str
    remark: str = ""
    solution: Solution | None = None
    #: Vector L2 against the snapshots, and the paper's measure.
    errors: Errors | None = None
    paper_errors: Errors | None = None
    ranks: dict[str, int] = field(default_factory=dict)
    rank_errors: dict[str, dict[int, float]] = field(default_factory=dict)


class Bench:
    """`case_until` gives the case up to a time, or all of it."""

    def __init__(
        self, case_until: Callable[[float | None], Case], modes: int, memory: str | None
    ) -> None:
        self._case_until, self._modes, self._memory = case_until, modes, memory
        self.case = case_until(None)
        whole = reduce(self.case, modes=modes, operators="paper", memory=memory)
        self.mesh, self.reduced = access.mesh_of(whole), access.reduced_of(whole)
        self.run = self.reduced.runs[0]
        self._reference = Reference(self.mesh, self.reduced.modes, self.run)
        self._reductions = {("paper", len(self.run.times), modes): whole}
        self._designs: dict[Variant, tuple[Reduced, Dynamics, Fit]] = {}
        self._outcomes: dict[tuple[Variant, int], Outcome] = {}

    def _reduction(self, variant: Variant) -> Reduction:
        # Only the paper's closures need modes beyond the model's own.
        modes = self._modes if variant.operators == "paper" else variant.modes
        key = (variant.operators, variant.pod, modes)
        if key not in self._reductions:
            case = self._case_until(float(self.run.times[variant.pod - 1]))
            self._reductions[key] = reduce(
                case, modes=modes, operators=variant.operators, memory=self._memory
            )
        return self._reductions[key]

    def _design(self, variant: Variant) -> tuple[Reduced, Dynamics, Fit]:
        if variant not in self._designs:
            reduction, times = self._reduction(variant), self.run.times
            reduced = access.reduced_of(reduction)
            # `design` runs over the training window, which is wasted if there is nothing to fit.
            train = min(variant.train, 10) if variant.closure == "none" else variant.train
            request = Request(
                min(variant.modes, reduced.modes.counts.velocity),
                supremizer_modes=variant.supremizers,
                formulation=variant.formulation,
                closure=variant.closure.split(" + "),
                train=(float(times[0]), float(times[train - 1])),
                scheme=variant.scheme,
            )
            self._designs[variant] = design(reduced, access.operators_of(reduction), request)
        return self._designs[variant]

    def _solution(self, reduced: Reduced, dynamics: Dynamics, horizon: int) -> Solution:
        """As `Model.solve`, but a run that blows up keeps its states until then."""
        equations, summary, times = dynamics.equations, dynamics.summary, self.run.times[:horizon]
        trial, layout = Trial(equations, reduced.runs[0]), equations.layout
        grid = Grid.covering(times[0], times[-1], summary.dt)
        system = equations.system.plus(dynamics.closure)
        integrator = Integrator(system, layout, trial.scales, trial.drive)
        states = integrator.run(trial.states[0], grid, SCHEMES[summary.scheme])
        sizes = np.abs(states[:, layout.a]).max(axis=1)
        sane = np.logical_and.accumulate(sizes <= _BLOWN_UP * self.run.velocity_energy.max() ** 0.5)
        states = states[sane]
        if len(states) > 1:
            states = grid.sample(states, times[times <= grid.times[len(states) - 1]])
        return Solution(reduced.modes, states[:, layout.momentum], states[:, layout.b])

    def _outcome(self, variant: Variant, horizon: int) -> Outcome:
        try:
            reduced, dynamics, fit = self._design(variant)
        except DivergenceError:
            return Outcome(variant, "diverged", "diverges in the training window at every rank")
        except (Error, ValueError) as error:
            return Outcome(variant, "no model", str(error))
        solution = self._solution(reduced, dynamics, horizon)
        diverged = len(solution.a) < horizon
        return Outcome(
            variant,
            "diverged" if diverged else "ok",
            f"diverges after t = {self.run.times[len(solution.a) - 1]:.6g}" * diverged,
            solution,
            self._reference.errors(solution, horizon),
            self._reference.paper_errors(solution, horizon),
            fit.ranks,
            fit.rank_errors,
        )

    def outcome(self, variant: Variant, horizon: int) -> Outcome:
        if (variant, horizon) not in self._outcomes:
            # The study counts models, so the stages inside each are not shown.
            with _progress.listening(lambda *_: None):
                self._outcomes[variant, horizon] = self._outcome(variant, horizon)
        return self._outcomes[variant, horizon]
