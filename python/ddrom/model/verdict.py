"""What a user should know before trusting a model."""

import numpy as np

from ddrom._arrays import Floats
from ddrom.closures.problem import Problem
from ddrom.system.explicit import SingularSystemError
from ddrom.system.sampling import is_undersampled
from ddrom.system.start_up import end_of_spike
from ddrom.system.training import Run
from ddrom.system.trial import Trial

#: Mean errors in velocity and in pressure: a model is good up to the first, poor above the second.
_GOOD, POOR = np.array([0.02, 0.06]), np.array([0.05, 0.15])
NEGLIGIBLE_PRESSURE = (
    "The pressure is only the solver's noise, so it has no modes and is not judged."
)


def require_solvable(problem: Problem) -> None:
    trial, counts = problem.trials[0], problem.system.unknowns.modes
    try:
        _ = trial.integrator(problem.system.operators).ode
    except SingularSystemError as error:
        more = " or more supremizer_modes" if problem.system.formulation == "sup" else ""
        raise ValueError(
            f"with {counts['U']} modes and {counts['p']} pressure modes {error}; "
            f"try fewer pressure_modes{more}"
        ) from error


def _spike_advice(run: Run) -> list[str]:
    if (calm := end_of_spike(run)) is None:
        return []
    return [
        f"The pressure of {run.name} starts with a spike, as after an impulsive start, which "
        f"spoils the model's pressure for a while. Leave it out with start={calm:.8g} (--start)."
    ]


def is_good(error: Floats) -> bool:
    return bool((error <= np.pad(_GOOD, (0, len(error) - 2), "edge")).all())


def _start_up_advice(trial: Trial) -> list[str]:
    if trial.settled_from is None:
        return []
    return [
        f"{trial.run.name} begins with a start-up. For a smaller and better model of the settled "
        f"flow, leave it out with start={trial.settled_from:.8g} (--start)."
    ]


def remarks(problem: Problem, scores: Floats) -> list[str]:
    """What would be a warning if the model were not good."""
    trials = problem.trials if is_good(scores[0]) else []
    found = [advice for trial in trials for advice in _start_up_advice(trial)]
    return found + [NEGLIGIBLE_PRESSURE] * (not problem.system.unknowns.modes["p"])


def sampling_warning(trial: Trial, has_sources: bool) -> str | None:
    if not is_undersampled(trial, has_sources):
        return None
    return (
        f"The snapshots of {trial.run.name} are too far apart to resolve its flow, at one every "
        f"{trial.time_scales.spacing:.3g}: the model is wrong between them, whatever its error at "
        "them. Write ten or more a period, or use a smaller stride."
    )


def warnings(problem: Problem, scores: Floats) -> list[str]:
    error, floor = scores
    found = []
    if not np.isfinite(error).all():
        found.append("The model is poor: it diverges within its own training window.")
    elif (error > np.pad(POOR, (0, len(error) - 2), "edge")).any():
        cause = (
            "The modes cannot hold this flow; try more of them."
            if (error < 1.5 * floor).all()
            else "It does not follow its own snapshots, so even its statistics need checking."
        )
        found.append(
            f"The model is poor: its error is {100 * error[0]:.3g} % in U and "
            f"{100 * error[1]:.3g} % in p. {cause}"
        )
    for trial in problem.trials:
        scales, run = trial.time_scales, trial.run
        found += _spike_advice(run)
        if not is_good(error):
            found += _start_up_advice(trial)
        if sparse := sampling_warning(trial, problem.training.has_sources):
            found.append(sparse)
        elif run.steady and not trial.final_period and not scales.settles:
            short = np.ptp(run.times) < 1.5 * scales.turnover
            cause = "is shorter than a period" if short else "shows no period"
            found.append(
                f"The training window of {run.name} {cause}: the flow does not repeat within it, "
                f"so trust a prediction past t = {run.times[-1]:g} only as far as later snapshots "
                "bear it out."
            )
    return found
