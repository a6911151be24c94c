"""What the reduction of the snapshots leaves: a basis for each field, and the training data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ddrom._arrays import Floats
from ddrom.reduction.levels import Reference
from ddrom.system.forms import Space
from ddrom.system.training import TrainingSet


@dataclass(frozen=True)
class Basis:
    """Stacks of fields have the shape (count, nodes, width)."""

    modes: Floats
    #: Each over the sum of all.
    eigenvalues: Floats
    #: A lift is an input's profile on its patch, and zero everywhere else.
    lifts: Floats
    #: By lift and mode: how much of the profile the mode's own boundary values hold.
    traces: Floats
    #: What a scalar is measured from.
    reference: Reference | None = None

    @staticmethod
    def plain(modes: Floats, eigenvalues: Floats) -> "Basis":
        return Basis(modes, eigenvalues, modes[:0], np.zeros((0, len(modes))))

    def truncated(self, count: int) -> "Basis":
        return replace(self, modes=self.modes[:count], traces=self.traces[:, :count])


@dataclass(frozen=True)
class Reduced:
    #: "consistent" or "paper".
    kind: str
    #: By solved field; and the supremizers, once they are computed.
    bases: dict[str, Basis]
    #: Fields that share the velocity modes' coefficients: nut, k and the like, and phi by face.
    companions: dict[str, Floats]
    training: TrainingSet
    #: In a closed domain, each pressure mode's product with a uniform field of norm one.
    uniform_pressure: Floats
    #: The viscosity in the first case's own files, if they give one.
    stated_nu: float | None
    #: What was approximated or left out.
    notes: tuple[str, ...]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(basis.modes) for name, basis in self.bases.items()}

    @property
    def fields(self) -> list[str]:
        return list(self.training.runs[0].energies)

    def stacks(self, space: Space) -> list[Floats]:
        """The functions of each part of a space."""

        def of(part: str) -> Floats:
            if part in self.bases:
                return self.bases[part].modes
            name, _, kind = part.rpartition(":")
            basis = self.bases[name]
            return (
                basis.reference.functions
                if kind == "reference" and basis.reference
                else basis.lifts
            )

        return [of(part) for part in space]

    def truncated(self, counts: Mapping[str, int]) -> "Reduced":
        """A basis in `counts` that was never computed must have the count zero."""
        none = Basis.plain(self.bases["U"].modes[:0], np.zeros(0))
        return replace(
            self,
            bases={n: self.bases.get(n, none).truncated(count) for n, count in counts.items()},
            companions={name: modes[: counts["U"]] for name, modes in self.companions.items()},
            training=self.training.truncated(counts),
            uniform_pressure=self.uniform_pressure[: counts["p"]],
        )
