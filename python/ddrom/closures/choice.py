"""The `closure` and `rank` arguments: checked, and sent to the right fit."""

from collections.abc import Mapping, Sequence

from ddrom import _arguments
from ddrom.closures.automatic import LEAST_SNAPSHOTS, fit_residual
from ddrom.closures.custom import Closure, fit_custom
from ddrom.closures.paper import fit_paper
from ddrom.closures.problem import Fit, Problem
from ddrom.closures.recipes import EXACT, RECIPES, names_for, terms_of
from ddrom.system.operators import Operators

_ALONE = ("auto", "none", "residual")


def _check_combination(names: Sequence[str], formulation: str) -> None:
    choices = [*_ALONE, *names_for(formulation)]
    corrected: dict[str, str] = {}
    for name in names:
        if isinstance(name, str) and name not in choices and (name in RECIPES or name in EXACT):
            raise ValueError(
                f"closure {name!r} does not fit formulation {formulation!r}; the choices for it "
                f"are {_arguments.listed(choices)}"
            )
        _arguments.choice("closure", name, choices)
        if name in _ALONE:
            if len(names) > 1:
                raise ValueError(
                    f"closure {name!r} stands alone; the choices that combine are "
                    f"{_arguments.listed(names_for(formulation))}"
                )
            continue
        for term in terms_of(name):
            if term in corrected:
                rivals = [each for each in names_for(formulation) if term in terms_of(each)]
                raise ValueError(
                    f"closures {corrected[term]!r} and {name!r} both correct the {term} term; "
                    f"take one of the choices for it: {_arguments.listed(rivals)}"
                )
            corrected[term] = name


class ClosureChoice:
    def __init__(
        self,
        closure: str | Sequence[str] | Closure,
        formulation: str,
        rank: int | Mapping[str, int] | None,
    ) -> None:
        self._custom = closure if isinstance(closure, Closure) else None
        self._names: list[str] = []
        if not isinstance(closure, Closure):
            listed = isinstance(closure, list | tuple)
            self._names = (list(closure) or ["none"]) if listed else [closure]  # type: ignore[list-item]
            _check_combination(self._names, formulation)

        ranked = [name for name in self._names if name in RECIPES]
        if rank is not None and not ranked:
            raise ValueError(f"rank is for the paper's closures: {_arguments.listed(RECIPES)}")
        self._ranks: dict[str, int] = {}
        if rank is not None:
            self._ranks = dict(rank) if isinstance(rank, Mapping) else dict.fromkeys(ranked, rank)
        for name in self._ranks:
            _arguments.choice("a name in rank", name, ranked)

    @property
    def least_snapshots(self) -> int:
        return 2 if self._names in (["auto"], ["none"]) else LEAST_SNAPSHOTS

    @property
    def is_self_contained(self) -> bool:
        """Whether it uses no modes beyond the model's own."""
        return bool(self._names) and self._names[0] in _ALONE

    def fit(self, problem: Problem) -> Fit:
        if self._custom is not None:
            return fit_custom(problem, self._custom)
        if self._names == ["none"]:
            return Fit("none", Operators.zero(problem.system.unknowns.size), "")
        if self._names[0] in _ALONE:
            return fit_residual(problem, or_none=self._names == ["auto"])
        return fit_paper(problem, self._names, self._ranks)
