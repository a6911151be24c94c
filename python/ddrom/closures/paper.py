"""Fits the paper's closures: regressions on exact terms, at the rank with the best run."""

from collections.abc import Sequence

import numpy as np

from ddrom import _arguments, _progress
from ddrom._arrays import Floats, Indices
from ddrom._errors import DivergenceError
from ddrom._machine import thread_count, threaded_map
from ddrom.closures import monomials
from ddrom.closures.constrained import constrained_coefficients
from ddrom.closures.problem import Fit, Problem
from ddrom.closures.recipes import EXACT, RECIPES, Ansatz, Recipe
from ddrom.closures.truncated import TruncatedFit
from ddrom.system.operators import Operators, Replay
from ddrom.system.unknowns import Unknowns

#: With more ranks than this, a geometric series of them is tried.
_MOST_RANKS = 80


def _places(unknowns: Unknowns, letters: str) -> Indices:
    everything = np.arange(unknowns.size)
    return np.concatenate([everything[:0], *(everything[getattr(unknowns, c)] for c in letters)])


class Regression:
    """One recipe on given states and targets, both with a column for each unknown."""

    def __init__(
        self, recipe: Recipe, unknowns: Unknowns, states: Floats, targets: Sequence[Floats]
    ) -> None:
        self._recipe, self._layout = recipe, unknowns
        self._fits = []
        for part, target in zip(recipe.parts, targets, strict=True):
            rows, linear, quadratic = self._indices(part)
            features = np.hstack([states[:, linear], monomials.products(states[:, quadratic])])
            self._fits.append(TruncatedFit(features, target[:, rows]))
        self._pooled = np.sort(np.concatenate([fit.singular_values for fit in self._fits]))[::-1]

    def _indices(self, part: Ansatz) -> list[Indices]:
        return [_places(self._layout, text) for text in (part.rows, part.linear, part.quadratic)]

    @property
    def full_rank(self) -> int:
        return len(self._pooled)

    def term(self, rank: int) -> Operators:
        term = Operators.zero(self._layout.size)
        solve = constrained_coefficients if self._recipe.constrained else TruncatedFit.coefficients
        for part, fit in zip(self._recipe.parts, self._fits, strict=True):
            coefficients = solve(fit, int(np.sum(fit.singular_values >= self._pooled[rank - 1])))
            rows, linear, quadratic = self._indices(part)
            term.linear[np.ix_(rows, linear)] += coefficients[:, : len(linear)]
            variables = np.eye(self._layout.size)[quadratic]
            term.quadratic[rows] += monomials.as_tensor(coefficients[:, len(linear) :], variables)
        return term


def _in_all_rows(unknowns: Unknowns, values: Floats) -> Floats:
    spread = np.zeros((len(values), unknowns.size))
    spread[:, unknowns.indices("U", "p")] = values
    return spread


def _regression(problem: Problem, recipe: Recipe) -> Regression:
    unknowns = problem.system.unknowns
    targets = [
        sum(np.vstack([problem.exact_term(t, run) for run in problem.windows]) for t in part.terms)
        for part in recipe.parts
    ]
    states = np.vstack([trial.states for trial in problem.trials])
    return Regression(
        recipe, unknowns, states, [_in_all_rows(unknowns, np.asarray(t)) for t in targets]
    )


def _replayed(problem: Problem, name: str) -> Operators:
    unknowns, runs = problem.system.unknowns, problem.training.runs
    if len(runs) > 1:
        raise ValueError(f"closure {name!r} replays one case, but this reduction has {len(runs)}")
    values = _in_all_rows(unknowns, problem.exact_term(EXACT[name], runs[0]))
    zero = Operators.zero(unknowns.size)
    return Operators(zero.mass, zero.linear, zero.quadratic, (Replay(runs[0].times, values),))


def _ranks_to_try(full_rank: int) -> list[int]:
    if full_rank <= _MOST_RANKS:
        return list(range(1, full_rank + 1))
    return sorted({round(rank) for rank in np.geomspace(1, full_rank, _MOST_RANKS)})


def _rank_errors(
    problem: Problem, name: str, regression: Regression, earlier: Operators
) -> dict[int, float]:
    judge = 0 if RECIPES[name].judge == "U" else 1
    ranks = _ranks_to_try(regression.full_rank)
    _progress.report(f"Fitting {name}", 0, 1)
    errors = threaded_map(
        lambda rank: float(problem.trajectory_errors(earlier.plus(regression.term(rank)))[judge]),
        ranks,
        thread_count(),
    )
    _progress.report(f"Fitting {name}", 1, 1)
    if not np.isfinite(errors).any():
        raise DivergenceError(
            f"with closure {name!r} the run diverges within the training window, from "
            f"t = {problem.windows[0].times[0]:g}, at every rank; try fewer modes, "
            "scheme='euler' or closure='auto'"
        )
    return dict(zip(ranks, errors, strict=True))


def fit_paper(problem: Problem, names: Sequence[str], given_ranks: dict[str, int]) -> Fit:
    """Exact terms go in first, then momentum, then pressure; each beside the earlier ones."""
    total = Operators.zero(problem.system.unknowns.size)
    ranks, rank_errors, reasons = {}, {}, []
    for name in sorted(names, key=lambda n: (n not in EXACT, not n.startswith("velocity"))):
        if name in EXACT:
            total = total.plus(_replayed(problem, name))
            reasons.append(f"{name} is replayed from the snapshots")
            continue
        regression = _regression(problem, RECIPES[name])
        if name in given_ranks:
            ranks[name] = _arguments.count(
                f"the rank of {name!r}", given_ranks[name], regression.full_rank
            )
            reasons.append(f"{name} has the given rank {ranks[name]}")
        else:
            errors = rank_errors[name] = _rank_errors(problem, name, regression, total)
            ranks[name] = min(errors, key=errors.__getitem__)
            reasons.append(
                f"{name} has rank {ranks[name]} of {regression.full_rank}, for the least error in "
                f"{RECIPES[name].judge} over the training window"
            )
        total = total.plus(regression.term(ranks[name]))
    return Fit(
        " + ".join(names),
        total,
        f"Closure {'; '.join(reasons)}.",
        ranks=ranks,
        rank_errors=rank_errors,
    )
