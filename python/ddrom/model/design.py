"""From the arguments of `Reduction.model` to a fitted, judged model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom._errors import DivergenceError
from ddrom.case.window import describe_span, time_tolerance
from ddrom.closures.choice import ClosureChoice
from ddrom.closures.custom import Closure
from ddrom.closures.problem import Fit, Problem
from ddrom.model import coverage, mode_counts, verdict
from ddrom.model.files import Dynamics
from ddrom.model.inflow import leading_inputs
from ddrom.model.summary import Summary
from ddrom.reduction.data import Counts, Operators, Reduced, Run
from ddrom.system.formulation import FORMULATIONS, assemble, holds_uniform_pressure
from ddrom.system.integrator import SCHEMES
from ddrom.system.time_step import default_step
from ddrom.system.trial import Trial

PAPER_PENALTY = 1000.0


@dataclass(frozen=True)
class Request:
    """The arguments, not yet checked."""

    modes: int | None = None
    pressure_modes: int | None = None
    supremizer_modes: int | None = None
    formulation: str = "ppe"
    closure: str | Sequence[str] | Closure = "auto"
    train: tuple[float, float] | None = None
    scheme: str = "backward"
    penalty: float | None = None
    rank: int | Mapping[str, int] | None = None


def _windows(runs: Sequence[Run], train: object, least: int) -> list[Run]:
    start, end = -np.inf, np.inf
    if train is not None:
        if not isinstance(train, tuple | list | np.ndarray) or len(train) != 2:
            raise ValueError(f"train is {train!r}; it must be a pair of times (start, end)")
        start, end = (_arguments.finite("a time in train", time) for time in train)
    windows = []
    for run in runs:
        slack = time_tolerance(run.times)
        rows = np.flatnonzero((run.times >= start - slack) & (run.times <= end + slack))
        if len(rows) < least:
            within = "the window" if train is None else f"train={train!r}"
            raise ValueError(
                f"{within} holds {len(rows)} snapshot(s) of {run.name}, and this closure needs "
                f"{least} or more; the case has {describe_span(run.times)}. The choices are a "
                "wider window or closure='none'"
            )
        windows.append(run.at(rows))
    return windows


def _counts(request: Request, available: Counts, operators: Operators, modes: int) -> Counts:
    def given(name: str, value: int | None, default: int, most: int) -> int:
        return min(default, most) if value is None else _arguments.count(name, value, most)

    pressure = given("pressure_modes", request.pressure_modes, modes, available.pressure)
    if request.formulation == "ppe":
        if request.supremizer_modes:
            raise ValueError("supremizer_modes is for formulation='sup'; 'ppe' uses none")
        return Counts(modes, 0, pressure)
    default = max(modes, pressure)
    supremizers = given("supremizer_modes", request.supremizer_modes, default, available.supremizer)
    # A uniform pressure has no supremizer, and needs none.
    served = supremizers + holds_uniform_pressure(operators.level[:pressure])
    if request.pressure_modes is None and request.supremizer_modes is None:
        pressure = min(pressure, served)
    if pressure > served:
        raise ValueError(
            f"{pressure} pressure modes need as many supremizers, and there are {supremizers}; "
            "give more supremizer_modes or fewer pressure_modes"
        )
    return Counts(modes, supremizers, pressure)


def _penalty(kind: str, penalty: float | None) -> float:
    if penalty is None:
        return PAPER_PENALTY
    if kind != "paper":
        raise ValueError(
            f"penalty is {penalty!r}, but it is only for operators='paper'; the consistent "
            "operators hold boundary values without one"
        )
    if (value := _arguments.finite("penalty", penalty)) < 0:
        raise ValueError(f"penalty is {penalty!r}; it must be zero or more")
    return value


@dataclass(frozen=True)
class _Attempt:
    problem: Problem
    fit: Fit
    #: Rows: the mean error and the floor. Columns: velocity and pressure.
    scores: Floats
    #: The same for the final fit, over the whole training window.
    training: Floats

    @property
    def worst(self) -> Floats:
        """For each field, the worse of the two: validation does not see how a window begins."""
        return np.where(self.scores[0] >= self.training[0], self.scores, self.training)

    @staticmethod
    def of(problem: Problem, choice: ClosureChoice) -> "_Attempt":
        verdict.require_solvable(problem)
        fit = choice.fit(problem)
        scores = training = problem.training_scores(fit.term)
        # The validation judged a fit to fewer snapshots; the final one may diverge all the same.
        if fit.validation is not None and np.isfinite(scores).all():
            scores = fit.validation
        return _Attempt(problem, fit, scores, training)


def _describe_profiles(reduced: Reduced) -> dict[str, str]:
    texts = {}
    for patch, column in leading_inputs(reduced.inputs).items():
        source = reduced.inputs[column]
        mean = " ".join(
            f"{value + 0.0:.4g}" for value in np.round(source.mean / source.size, 9) * source.size
        )
        uniform = np.isclose(np.linalg.norm(source.mean), source.size, rtol=1e-4)
        shown = f"({mean})" if source.field == "U" else mean
        texts[patch] = f"{source.field} = {shown}" + ("" if uniform else " on average")
    return texts


def _by_field(errors: Floats) -> dict[str, float] | None:
    return {"U": float(errors[0]), "p": float(errors[1])} if np.isfinite(errors).all() else None


def _summary(attempt: _Attempt, reduced: Reduced, request: Request, why: Sequence[str]) -> Summary:
    problem, fit = attempt.problem, attempt.fit
    system = problem.equations.system.plus(fit.term)
    trials = [Trial(problem.equations, run) for run in reduced.runs]
    step = min(
        trial.paper_step if reduced.kind == "paper" else default_step(trial, system, problem.order)
        for trial in trials
    )
    first = problem.trials[0]
    return Summary(
        modes=problem.counts.velocity,
        pressure_modes=problem.counts.pressure,
        supremizer_modes=problem.counts.supremizer,
        operators=reduced.kind,
        formulation=request.formulation,
        scheme=request.scheme,
        dt=min(step, fit.longest_step),
        closure=fit.name,
        reasons=(*why, *[fit.reason] * bool(fit.reason), *verdict.remarks(problem, attempt.worst)),
        ranks=fit.ranks,
        error=_by_field(attempt.scores[0]),
        validated=fit.validation is not None,
        floor=_by_field(attempt.scores[1]) or {},
        training_error=_by_field(attempt.training[0]),
        training_floor=_by_field(attempt.training[1]) or {},
        left_out=fit.left_out[0] if fit.left_out else None,
        left_out_error=_by_field(fit.left_out[1]) if fit.left_out else None,
        window=(float(first.run.times[0]), float(first.run.times[-1])),
        period=trials[0].final_period,
        nu=coverage.trained_viscosities(reduced),
        inflow=coverage.trained_factors(reduced),
        profiles=_describe_profiles(reduced),
        warnings=(*reduced.notes, *verdict.warnings(problem, attempt.worst), *fit.warnings),
    )


def design(
    reduced: Reduced, operators: Operators, request: Request
) -> tuple[Reduced, Dynamics, Fit]:
    """What a `Model` is made of, and the fit behind it."""
    formulation = _arguments.choice("formulation", request.formulation, FORMULATIONS)
    order = SCHEMES[_arguments.choice("scheme", request.scheme, SCHEMES)]
    choice = ClosureChoice(request.closure, formulation, request.rank)
    penalty, available = _penalty(reduced.kind, request.penalty), reduced.modes.counts
    windows = _windows(reduced.runs, request.train, choice.least_snapshots)

    def attempt(modes: int) -> _Attempt:
        counts = _counts(request, available, operators, modes)
        equations = assemble(reduced, operators, counts, formulation, penalty)
        return _Attempt.of(Problem(reduced, operators, equations, windows, order), choice)

    if request.modes is not None:
        best, why = attempt(_arguments.count("modes", request.modes, available.velocity)), []
    else:
        attempts: list[_Attempt] = []
        usual, failure = mode_counts.candidates(reduced), None
        for modes in usual + mode_counts.last_resorts(min(usual)):
            if modes not in usual and any(np.isfinite(each.scores).all() for each in attempts):
                break
            try:
                attempts.append(attempt(modes))
            except DivergenceError as error:
                failure = error
                continue
            if mode_counts.good_enough(attempts[-1].worst):
                break
        if failure and not attempts:
            raise failure
        best = attempts[mode_counts.best([each.worst for each in attempts])]
        why = [mode_counts.reason([each.problem.counts.velocity for each in attempts])]

    small = reduced.truncated(best.problem.counts)
    summary = _summary(best, small, request, why)
    return small, Dynamics(best.problem.equations, best.fit.term, best.fit.fades, summary), best.fit
