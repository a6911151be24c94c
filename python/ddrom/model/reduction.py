"""Modes and operators, from which models of any size are cut."""

import os
from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats, frozen
from ddrom._machine import serial_blas
from ddrom._ranks import world
from ddrom.case.case import Case, window_of
from ddrom.closures.custom import Closure
from ddrom.fv.field import Field, NodeField
from ddrom.model import files
from ddrom.model.design import Request, design
from ddrom.model.domain import Domain
from ddrom.model.letters import by_letter
from ddrom.model.model import Model
from ddrom.reduction.build import build
from ddrom.reduction.data import Operators, Reduced


class Reduction:
    """The result of all mesh-sized work. Made by `reduce` or `load`."""

    def __init__(self, domain: Domain, reduced: Reduced, operators: Operators) -> None:
        self._domain, self._reduced, self._operators = domain, reduced, operators

    @property
    def eigenvalues(self) -> Mapping[str, Floats]:
        """Of "U", "p" and "supremizer", each over the sum of all."""
        return MappingProxyType({name: frozen(v) for name, v in self._reduced.eigenvalues.items()})

    @property
    def operators(self) -> Mapping[str, Floats]:
        """In the paper's letters and index order; velocity modes first, then supremizers."""
        return MappingProxyType(by_letter(self._reduced, self._operators))

    @property
    def coefficients(self) -> Mapping[str, Floats]:
        """Of "U", "p" and "supremizer", shape (times, modes); several cases follow one another."""
        runs = self._reduced.runs
        parts = {"U": "a", "p": "b", "supremizer": "supremizer"}
        return MappingProxyType(
            {name: np.vstack([getattr(run, part) for run in runs]) for name, part in parts.items()}
        )

    def _stacks(self) -> dict[str, Floats]:
        modes = self._reduced.modes
        own = {"U": modes.velocity, "p": modes.pressure, "supremizer": modes.supremizer}
        return own | modes.companions

    def mode(self, name: str, i: int) -> Field:
        """Mode `i`, counted from 0, of "U", "p", "supremizer" or a companion such as "nut"."""
        stacks = {key: stack for key, stack in self._stacks().items() if key != "phi"}
        stack = stacks[_arguments.choice("name", name, stacks)]
        nodes = stack[_arguments.count("i", i, len(stack) - 1, 0)]
        return Field(NodeField(name, self._domain.mesh, nodes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one HDF5 file that needs no case. It is written whole or not at all."""
        files.save(path, self._domain, self._reduced, self._operators)

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the modes as a new OpenFOAM case, in which time 1 is the first mode."""
        stacks = {name: stack for name, stack in self._stacks().items() if name != "supremizer"}
        frames = (
            (i + 1.0, {n: s[i] if i < len(s) else np.zeros(s.shape[1:]) for n, s in stacks.items()})
            for i in range(max(map(len, stacks.values())))
        )
        inputs = [(source.field, source.patch) for source in self._reduced.inputs]
        self._domain.write(path, frames, overwrite=overwrite, fixed=inputs)

    @serial_blas()
    def model(
        self,
        modes: int | None = None,
        *,
        pressure_modes: int | None = None,
        supremizer_modes: int | None = None,
        formulation: str = "ppe",
        closure: str | Sequence[str] | Closure = "auto",
        train: tuple[float, float] | None = None,
        scheme: str = "backward",
        penalty: float | None = None,
        rank: int | Mapping[str, int] | None = None,
    ) -> Model:
        """Assemble the equations for some of the modes, and fit their closure.

        `modes=None` chooses; the other counts default to `modes`. `formulation` is "ppe" or
        "sup", and `scheme` is "backward" or "euler". `closure` is a name, a list of names, or an
        object with a `fit` method. `train` is the (start, end) of the snapshots that it is fitted
        to. `penalty` is the paper's tau, for `operators="paper"`. `rank` fixes the truncation rank
        of the paper's closures: one for all, or one for each name.
        """
        request = Request(
            modes,
            pressure_modes,
            supremizer_modes,
            formulation,
            closure,
            train,
            scheme,
            penalty,
            rank,
        )
        reduced, dynamics, _ = design(self._reduced, self._operators, request)
        for warning in dynamics.summary.warnings[len(reduced.notes) :]:
            _arguments.warn(warning)
        return Model(self._domain, reduced, dynamics)

    def __repr__(self) -> str:
        reduced = self._reduced
        lines = [
            f"ddrom.Reduction of {', '.join(run.name for run in reduced.runs)}: "
            f"{sum(len(run.times) for run in reduced.runs):,} snapshots on "
            f"{self._domain.mesh.n_cells:,} cells, {reduced.kind} operators"
        ]
        for name, values in reduced.eigenvalues.items():
            leading = ", ".join(f"{value:.4g}" for value in values[:5])
            lines.append(f"{name:<11}{len(values):>4} modes; eigenvalues {leading}")
        return "\n".join([*lines, *reduced.notes])


@serial_blas()
def reduce(
    cases: Case | Sequence[Case],
    *,
    modes: int = 50,
    operators: str = "consistent",
    supremizers: str = "approximate",
    memory: str | None = None,
) -> Reduction:
    """Find the modes of one case, or of several on one mesh, and project the equations on them.

    `modes` is the paper's d, capped at the data's numerical rank. `operators` is "consistent" or
    "paper", and `supremizers` is "approximate" or "exact". `memory`, such as "4GB", bounds what a
    process takes; the default is what is free.
    """
    listed = list(cases) if isinstance(cases, list | tuple) else [cases]
    if not listed:
        raise ValueError("cases is empty; give one ddrom.Case or more")
    windows = [window_of(case, "cases") for case in listed]
    with world().failing_together():
        for window in windows:
            if window.ranks.count < world().count:
                raise ValueError(
                    f"{window.root} has {window.store.n_parts} part(s) for {world().count} MPI "
                    "ranks; run decomposePar, or start no more ranks than there are parts"
                )
    reduced, projected = build(
        windows,
        _arguments.count("modes", modes),
        _arguments.choice("operators", operators, ("consistent", "paper")),
        _arguments.choice("supremizers", supremizers, ("approximate", "exact")) == "exact",
        memory,
    )
    for note in reduced.notes:
        _arguments.warn(note)
    domain = Domain.of(windows[0], ["U", "p", *reduced.modes.companions])
    return Reduction(domain, reduced, projected)
