"""The default closure: the best residual term, held to its cycle if need be, and its errors."""

from dataclasses import replace

from ddrom._arrays import Floats
from ddrom._errors import DivergenceError
from ddrom.closures.cycle_terms import CycleTerms
from ddrom.closures.problem import Fit, Problem
from ddrom.closures.selection import Chosen, Selection
from ddrom.closures.stability import endures, growth, neutral_strength
from ddrom.closures.validation import Fold, middle_case
from ddrom.system.operators import Operators

LEAST_SNAPSHOTS = 4
#: Holding a model to its cycle may raise its error by this factor.
_AS_ACCURATE = 1.05
#: Nothing draws a damped run back, so it takes steps so fine that they add no damping of their own.
_FINE_STEPS = 1000
_DIVERGES = "On a long run or from a perturbed start, the model diverges."
_DRIFTS = "Over hundreds of periods the model drifts off its cycle; try more modes."


def _reason(chosen: Chosen, interpolated: bool) -> str:
    tests = "on snapshots left out of the fit, on a long run and from perturbed starts"
    if chosen.setting is None:
        return f"None of {chosen.candidates - 1} fitted closures beats having none, {tests}."
    between = " It is fitted to cycles interpolated between the cases too." * interpolated
    return f"The closure is {chosen.setting}: the best of {chosen.candidates} {tests}.{between}"


def _chosen(problem: Problem, or_none: bool) -> Fit:
    selection = Selection(problem, problem.trials)
    chosen = selection.choose(or_none)
    return Fit(
        "none" if chosen.setting is None else "residual",
        selection.whole.term(chosen.setting),
        _reason(chosen, selection.family is not None),
        validation=selection.folds[0].scores(chosen.setting),
        fades=True,
        warnings=() if chosen.stable else (_DIVERGES,),
    )


def _endures(problem: Problem, fit: Fit) -> bool:
    return endures(growth(problem.trials[0], problem.system.operators.plus(fit.term)))


def _trimmed(problem: Problem, plain: Fit, terms: CycleTerms) -> Fit | None:
    """With the faint damping that cancels a slow drift, if there is one that is as accurate."""
    trial, damping = problem.trials[0], terms.damping()
    strength = neutral_strength(trial, problem.system.operators.plus(plain.term), damping)
    if strength is None:
        return None
    term = plain.term.plus(damping, strength)
    errors, plain_errors = (problem.training_scores(each)[0] for each in (term, plain.term))
    if (errors > _AS_ACCURATE * plain_errors).any():
        return None
    reason = f"{plain.reason} A damping of {strength:.1e} a period cancels its slow drift."
    return replace(
        plain, term=term, reason=reason, longest_step=trial.time_scales.turnover / _FINE_STEPS
    )


def _saturated(problem: Problem, plain: Fit, terms: CycleTerms) -> Fit | None:
    """A new closure on top of a saturating term, if that endures and is about as accurate."""
    pull = terms.saturation()
    system = replace(problem.system, operators=problem.system.operators.plus(pull))
    try:
        fit = _chosen(replace(problem, system=system), or_none=False)
    except DivergenceError:
        return None
    assert fit.validation is not None and plain.validation is not None
    if fit.warnings or (fit.validation[0] > _AS_ACCURATE * plain.validation[0]).any():
        return None
    reason = f"{fit.reason} A further term holds it to its cycle."
    held = replace(fit, term=pull.plus(fit.term), reason=reason)
    return held if _endures(problem, held) else None


def _held_to_its_cycle(problem: Problem, plain: Fit) -> Fit:
    if _endures(problem, plain):
        return plain
    terms = CycleTerms(problem.trials[0], problem.training.reference_velocity)
    held = _saturated(problem, plain, terms)
    # Damping draws no run back, so it comes second, and is no help after a perturbed start.
    if held is None and not plain.warnings:
        held = _trimmed(problem, plain, terms)
    return held or replace(plain, warnings=plain.warnings or (_DRIFTS,))


def _on_a_case_left_out(problem: Problem) -> tuple[str, Floats] | None:
    """The whole choice is made again without the case, so that nothing of the fit has seen it."""
    trials = problem.trials
    if (middle := middle_case(problem.training, trials)) is None:
        return None
    rest = Selection(problem, trials[:middle] + trials[middle + 1 :])
    errors = Fold.of_whole_runs(rest.whole, [trials[middle]]).scores(rest.choose(True).setting)
    return trials[middle].run.name, errors[0]


def fit_residual(problem: Problem, or_none: bool) -> Fit:
    trials = problem.trials
    if min(len(trial.states) for trial in trials) < LEAST_SNAPSHOTS:
        reason = f"A closure takes {LEAST_SNAPSHOTS} snapshots or more to fit and to test."
        return Fit("none", Operators.zero(problem.system.unknowns.size), reason)

    fit = _chosen(problem, or_none)
    if len(trials) == 1 and trials[0].time_scales.is_one_cycle and trials[0].run.steady:
        fit = _held_to_its_cycle(problem, fit)
    return replace(fit, left_out=_on_a_case_left_out(problem))
