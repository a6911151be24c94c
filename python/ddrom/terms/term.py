"""What a term is, and the tools with which it projects itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats
from ddrom._core.rom import OnFace, project_outflow
from ddrom._machine import thread_count, threaded_map
from ddrom.fv import products
from ddrom.reduction.bases import Reduced
from ddrom.reduction.build import Discretisation
from ddrom.reduction.frozen import KeepingGradients
from ddrom.system.forms import Equation, Space, functions_of, modes_of
from ddrom.system.unknowns import ONE, SUPREMIZER

#: A number on each face: how to read it, and the field that it is read from.
FaceFactor = tuple[OnFace, Floats]


@dataclass(frozen=True)
class GalerkinTerm:
    """sign * (test, f(factor, operand)) on the right-hand side of each of `equations`."""

    name: str
    equations: tuple[Equation, ...]
    operand: Space
    #: From the stacks of tests to an array of shape (tests, factors, operands).
    project: Callable[["Projector", Sequence[Floats]], Floats]
    #: A parameter, or the modes that the term is linear in too.
    factor: Space = (ONE,)
    sign: float = 1.0
    #: Whether the operand's rate is meant, on the left-hand side.
    rate: bool = False
    #: A parameter that multiplies a term which is bilinear already.
    scale: str = ""


class Projector:
    """Bases of some size, on their mesh."""

    def __init__(
        self, whole: Reduced, counts: Mapping[str, int], discretisation: Discretisation
    ) -> None:
        self.whole, self.reduced, self.mesh = whole, whole.truncated(counts), discretisation.mesh
        self.schemes, self.head_weights = dict(discretisation.schemes), discretisation.head_weights
        self.plan, self.threads = discretisation.plan, discretisation.plan.threads
        count = self.plan.gradients[SUPREMIZER in whole.bases]
        self.schemes["U"] = KeepingGradients(**vars(self.schemes["U"]), count=count)

    def functions(self, space: Space) -> list[Floats]:
        return [function for stack in self.reduced.stacks(space) for function in stack]

    def on_patch(self, patch: str | None, space: Space) -> Floats:
        nodes = self.mesh.nodes(str(patch))
        return np.concatenate([stack[:, nodes] for stack in self.reduced.stacks(space)])

    def each(self, operator: Callable[[Floats], Floats], fields: Sequence[Floats]) -> list[Floats]:
        return threaded_map(operator, fields, self.threads)

    def stack(
        self, operator: Callable[[int], Floats], count: int, shape: tuple[int, ...]
    ) -> Floats:
        """Filled in place, since a list of fields and their stack would take twice the room."""
        out = np.empty((count, *shape))
        threaded_map(lambda i: np.copyto(out[i], operator(i)), range(count), self.threads)
        return out

    @cached_property
    def pressure_gradients(self) -> Floats:
        fields, gradient = self.functions(functions_of("p")), self.schemes["p"].gradient
        return self.stack(
            lambda i: gradient(fields[i]), len(fields), (self.mesh.topology.n_nodes, 3)
        )

    def tests(self, equation: Equation) -> list[Floats]:
        if equation.gradient:
            return [self.pressure_gradients]
        return self.reduced.stacks(tuple(filter(self.reduced.has_functions, equation.tests)))

    def inner(self, tests: Sequence[Floats], fields: Floats) -> Floats:
        """Entry (i, 0, k) is the integral of test i . field k."""
        return np.vstack([products.inner(self.mesh, stack, fields) for stack in tests])[:, None]

    def summed(self, sums: Floats) -> Floats:
        """From the core's order and this rank's share to (test, factor, operand)."""
        return self.mesh.ranks.sum(sums).transpose(1, 2, 0)

    def outflow(
        self, tests: Sequence[Floats], factors: Sequence[FaceFactor], on_faces: Sequence[Floats]
    ) -> Floats:
        """Entry (i, j, k) tests the net outflow of factor j times k of `on_faces`."""
        each_test = [test for stack in tests for test in stack]
        return self.summed(
            project_outflow(self.mesh.core, each_test, factors, on_faces, thread_count())
        )

    def by_group(self, stage: str, field: str, project: Callable[[list[Floats]], Floats]) -> Floats:
        """Face values take room, so a field's functions are projected a group at a time."""
        parts, functions = [], self.functions(functions_of(field))
        total = len(functions)
        for group in np.array_split(np.arange(total), -(-total // self.plan.group)):
            parts.append(project([functions[k] for k in group]))
            _progress.report(stage, int(group[-1]) + 1, total)
        return np.concatenate(parts, axis=-1)

    @cached_property
    def fluxes(self) -> list[FaceFactor]:
        """Of the velocity modes and supremizers: the solver's own `phi` where it can be had."""
        stored = self.reduced.companions.get("phi", ()) if self.reduced.kind != "paper" else ()
        rest = self.functions(modes_of("U"))[len(stored) :]
        return [(OnFace.stored, flux) for flux in stored] + [(OnFace.flux, u) for u in rest]

    def divergences(self, fluxes: Sequence[FaceFactor]) -> Floats:
        core = self.mesh.core

        def divergence(index: int) -> Floats:
            reading, field = fluxes[index]
            return core.net_outflow(core.linear_flux(field) if reading is OnFace.flux else field)

        return self.stack(divergence, len(fluxes), (self.mesh.n_cells, 1))
