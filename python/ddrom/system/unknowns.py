"""Where each field, input and multiplier lies in x. The equations' rows come in the same order."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from ddrom._arrays import Indices

#: The supremizers enrich the velocity, but have a basis and a count of their own.
SUPREMIZER = "supremizer"
#: The input that is always one, so that a constant term is part of A.
ONE = "1"


@dataclass(frozen=True)
class Unknowns:
    """x = (modes, inputs, 1, multipliers). `unknowns[name]` is the slice of one of them."""

    #: The number of modes of each basis: U, the supremizers, p, and then any others.
    modes: dict[str, int]
    input_names: tuple[str, ...]
    multipliers: dict[str, int]

    @cached_property
    def slices(self) -> dict[str, slice]:
        sizes = self.modes | dict.fromkeys((*self.input_names, ONE), 1) | self.multipliers
        ends = zip(sizes.items(), accumulate(sizes.values()), strict=True)
        return {name: slice(end - size, end) for (name, size), end in ends}

    def __getitem__(self, name: str) -> slice:
        return self.slices[name]

    def indices(self, *names: str) -> Indices:
        return np.r_[(slice(0), *(self[name] for name in names))].astype(int)

    @property
    def fields(self) -> list[str]:
        """The solved fields, in the order that arrays of errors have."""
        return [name for name in self.modes if name != SUPREMIZER]

    @property
    def a(self) -> slice:
        """The paper's letter for the velocity's coefficients."""
        return self["U"]

    @property
    def b(self) -> slice:
        """The paper's letter for the pressure's."""
        return self["p"]

    @property
    def momentum(self) -> slice:
        """The velocity modes and the supremizers."""
        return slice(0, self[SUPREMIZER].stop)

    @property
    def one(self) -> int:
        return self[ONE].start

    @property
    def inputs(self) -> slice:
        return slice(self.one - len(self.input_names), self.one)

    @property
    def driven(self) -> slice:
        """The inputs and the one: those whose row says `0 = u(t) - x`."""
        return slice(self.inputs.start, self.one + 1)

    @property
    def size(self) -> int:
        return self.one + 1 + sum(self.multipliers.values())
