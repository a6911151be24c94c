"""What a closure is fitted to, and what a fit gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ddrom._arrays import Floats
from ddrom.reduction.data import Counts, Operators, Reduced, Run
from ddrom.system.formulation import Equations
from ddrom.system.system import System, bilinear
from ddrom.system.trial import Trial


@dataclass(frozen=True)
class Fit:
    name: str
    term: System
    #: How it was chosen, in a sentence.
    reason: str
    #: On snapshots left out of the fit, if any were: as `Problem.training_scores`.
    validation: Floats | None = None
    #: The name of a case that was left out of a second fit, and the errors of that fit on it.
    left_out: tuple[str, Floats] | None = None
    #: Whether the term is to fade away from the training conditions.
    fades: bool = False
    warnings: tuple[str, ...] = ()
    #: A bound on the default time step.
    longest_step: float = np.inf
    #: For each of the paper's closures: the rank kept, and the trajectory error of each one tried.
    ranks: dict[str, int] = field(default_factory=dict)
    rank_errors: dict[str, dict[int, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    reduced: Reduced
    operators: Operators
    equations: Equations
    #: The training windows, with all d modes.
    windows: Sequence[Run]
    #: Of the time scheme.
    order: int

    @property
    def counts(self) -> Counts:
        layout = self.equations.layout
        return Counts(layout.velocity, layout.supremizer, layout.pressure)

    @cached_property
    def trials(self) -> list[Trial]:
        return [Trial(self.equations, run.truncated(self.counts)) for run in self.windows]

    def run_settings(self, trial: Trial) -> tuple[float, int]:
        """The step and the order with which candidates are compared."""
        return (
            (trial.paper_step, self.order)
            if self.reduced.kind == "paper"
            else (trial.quick_step, 4)
        )

    def trajectory_errors(self, term: System) -> Floats:
        """The mean L2 distances in velocity and pressure from the projected training snapshots."""
        system = self.equations.system.plus(term)
        gaps = [t.excess(t.follow(system, *self.run_settings(t))) * t.norms for t in self.trials]
        return np.hstack(gaps).mean(axis=1)

    def training_scores(self, term: System) -> Floats:
        """Rows: the mean relative error and the floor. Columns: velocity and pressure."""
        system = self.equations.system.plus(term)
        excess = np.hstack([t.excess(t.follow(system, *self.run_settings(t))) for t in self.trials])
        floors = np.hstack([trial.floors for trial in self.trials])
        return np.array([np.hypot(excess, floors).mean(axis=1), floors.mean(axis=1)])

    def exact_term(self, name: str, run: Run) -> Floats:
        """What the modes from r to d add to one term. Shape (snapshots, rows of a and b)."""
        operators, r, q = self.operators, self.counts.velocity, self.counts.pressure
        d, first = run.a.shape[1], self.reduced.modes.counts.supremizer + run.a.shape[1]
        momentum = name in ("velocity", "gradient")
        tests = slice(0, r) if momentum else slice(first, first + q)
        if name in ("velocity", "convection"):
            tensor = operators.convection[tests, :d, :d].copy()
            tensor[:, :r, :r] = 0.0
            neglected = bilinear(tensor, run.a, run.a)
        elif name == "divergence":
            neglected = run.a[:, r:] @ operators.continuity[:q, r:d].T
        else:
            neglected = run.b[:, q:] @ operators.pressure[tests, q : run.b.shape[1]].T
        term = np.zeros((len(run.times), r + q))
        term[:, slice(0, r) if momentum else slice(r, None)] = -neglected
        return term
