"""A projected term, and the spaces that its three axes run over.

A space is a tuple of parts. A part is the modes of a basis ("U", "supremizer"), the lifts or the
inputs of a field ("U:lifts", "U:inputs"), one input ("nu"), or a multiplier ("pump:multiplier").
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.system.unknowns import SUPREMIZER

Space: TypeAlias = tuple[str, ...]


def modes_of(field: str) -> Space:
    return (field, SUPREMIZER) if field == "U" else (field,)


def functions_of(field: str) -> Space:
    """All that a field is a sum of, but for its reference level."""
    return (*modes_of(field), f"{field}:lifts")


@dataclass(frozen=True)
class Equation:
    """Rows of the system, made by testing with the functions of `tests`.

    One with no tests is an output, whose rows are each patch's components in turn.
    """

    name: str
    tests: Space = ()
    #: Whether the tests are those functions' gradients.
    gradient: bool = False
    #: The one formulation that has it, if not both do.
    formulation: str | None = None


MOMENTUM = Equation("momentum", modes_of("U"))
#: The paper's pressure Poisson equation is momentum, tested with the pressure's gradients.
POISSON = Equation("pressure Poisson", functions_of("p"), gradient=True, formulation="ppe")
CONTINUITY = Equation("continuity", modes_of("p"), formulation="sup")
PRESSURE_FORCE, VISCOUS_FORCE = Equation("pressure force"), Equation("viscous force")


def transport_of(scalar: str) -> Equation:
    return Equation(f"transport of {scalar}", (scalar,))


def flux_of(scalar: str | None) -> Equation:
    return Equation(f"flux of {scalar}" if scalar else "volume flow")


def average_of(field: str) -> Equation:
    return Equation(f"average of {field}")


@dataclass(frozen=True)
class Form:
    """One term in one equation: row i gains sign * values[i, j, k] * factor[j] * operand[k]."""

    term: str
    equation: Equation
    factor: Space
    operand: Space
    sign: float
    #: Whether the operand's rate is meant, on the left-hand side.
    rate: bool
    values: Floats
    #: The length of each part that it was projected for.
    sizes: dict[str, int]
    #: An input that multiplies it all, if there is one.
    scale: str = ""

    def covers(self, counts: Mapping[str, int]) -> bool:
        return all(counts.get(part, size) <= size for part, size in self.sizes.items())

    def truncated(self, counts: Mapping[str, int]) -> "Form":
        """For the leading modes of each basis in `counts`."""
        sizes = {part: counts.get(part, size) for part, size in self.sizes.items()}

        def kept(space: Space, length: int) -> Indices:
            masks = [np.arange(self.sizes[part]) < sizes[part] for part in space]
            return np.flatnonzero(np.concatenate(masks)) if space else np.arange(length)

        axes = map(kept, (self.equation.tests, self.factor, self.operand), self.values.shape)
        return replace(self, values=self.values[np.ix_(*axes)], sizes=sizes)
