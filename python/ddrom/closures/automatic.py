"""The default closure: the best residual term, held to its cycle if need be, and its errors."""

from dataclasses import replace

from ddrom._arrays import Floats
from ddrom._errors import DivergenceError
from ddrom.closures.problem import Fit, Problem
from ddrom.closures.saturation import saturation
from ddrom.closures.selection import Outcome, Selection
from ddrom.closures.stability import endures
from ddrom.closures.validation import Fold, middle_case
from ddrom.dynamics.system import System

LEAST_SNAPSHOTS = 4
#: Holding a model to its cycle may raise its error by this factor.
_AS_ACCURATE = 1.05
_DIVERGES = "On a long run or from a perturbed start, the model diverges."
_DRIFTS = "Over hundreds of periods the model drifts off its cycle; try more modes."


def _reason(outcome: Outcome, interpolated: bool) -> str:
    tests = "on snapshots left out of the fit, on a long run and from perturbed starts"
    if outcome.setting is None:
        return f"None of {outcome.candidates - 1} fitted closures beats having none, {tests}."
    between = " It is fitted to cycles interpolated between the cases too." * interpolated
    return f"The closure is {outcome.setting}: the best of {outcome.candidates} {tests}.{between}"


def _chosen(problem: Problem, or_none: bool) -> Fit:
    selection = Selection(problem, problem.trials)
    outcome = selection.choose(or_none)
    return Fit(
        "none" if outcome.setting is None else "residual",
        selection.whole.term(outcome.setting),
        _reason(outcome, selection.family is not None),
        validation=selection.folds[0].scores(outcome.setting),
        fades=True,
        warnings=() if outcome.stable else (_DIVERGES,),
    )


def _keeps_its_cycle(problem: Problem, fit: Fit) -> bool:
    return endures(problem.trials[0], problem.equations.system.plus(fit.term))


def _held_to_its_cycle(problem: Problem, plain: Fit) -> Fit:
    """A closure on top of a saturating term, if that endures and is about as accurate."""
    drifting = replace(plain, warnings=plain.warnings or (_DRIFTS,))
    pull = saturation(problem.trials[0], problem.reduced.has_pacemaker)
    equations = replace(problem.equations, system=problem.equations.system.plus(pull))
    try:
        fit = _chosen(replace(problem, equations=equations), or_none=False)
    except DivergenceError:
        return drifting
    assert fit.validation is not None and plain.validation is not None
    accurate = (fit.validation[0] <= _AS_ACCURATE * plain.validation[0]).all()
    reason = f"{fit.reason} A further term holds it to its cycle."
    held = replace(fit, term=pull.plus(fit.term), reason=reason)
    return held if accurate and not held.warnings and _keeps_its_cycle(problem, held) else drifting


def _on_a_case_left_out(problem: Problem) -> tuple[str, Floats] | None:
    """The whole choice is made again without the case, so that nothing of the fit has seen it."""
    trials = problem.trials
    if (middle := middle_case(problem.reduced, trials)) is None:
        return None
    rest = Selection(problem, trials[:middle] + trials[middle + 1 :])
    errors = Fold.of_whole_runs(rest.whole, [trials[middle]]).scores(rest.choose(True).setting)
    return trials[middle].run.name, errors[0]


def fit_residual(problem: Problem, or_none: bool) -> Fit:
    trials = problem.trials
    if min(len(trial.states) for trial in trials) < LEAST_SNAPSHOTS:
        reason = f"A closure takes {LEAST_SNAPSHOTS} snapshots or more to fit and to test."
        return Fit("none", System.zero(problem.equations.layout.size), reason)

    fit = _chosen(problem, or_none)
    periodic = len(trials) == 1 and trials[0].pace.period and trials[0].run.steady
    if periodic and not _keeps_its_cycle(problem, fit):
        fit = _held_to_its_cycle(problem, fit)
    return replace(fit, left_out=_on_a_case_left_out(problem))
