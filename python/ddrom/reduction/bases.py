"""What the reduction of the snapshots leaves: a basis for each field, and the training data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh
from ddrom.reduction.levels import Reference
from ddrom.system.forms import Space, functions_of
from ddrom.system.training import TrainingSet
from ddrom.system.unknowns import ONE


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
class Buoyancy:
    """The basis "p" is then that of p_rgh = p - (1 - beta (T - TRef)) (g . x - datum)."""

    temperature: str
    gravity: tuple[float, ...]
    datum: float
    #: A stack of one field, g . x - datum.
    heights: Floats

    def on_faces(self, mesh: Mesh) -> Floats:
        return (mesh.core.face_centre @ self.gravity - self.datum)[:, None]


class Summand(NamedTuple):
    """A part of a field: the functions of a space, times an input and maybe the heights."""

    space: Space
    factor: str = ONE
    sign: float = 1.0
    hydrostatic: bool = False


@dataclass(frozen=True, eq=False)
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
    buoyancy: Buoyancy | None = None
    #: The settings that are no parameters, which a case must share to be followed.
    signature: dict[str, str] | None = None

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(basis.modes) for name, basis in self.bases.items()}

    @property
    def fields(self) -> list[str]:
        return list(self.training.runs[0].energies)

    @property
    def scalars(self) -> list[str]:
        """The transported ones."""
        return [name for name in self.fields if name not in ("U", "p")]

    @property
    def files(self) -> dict[str, str]:
        """The name in a case of each solved field."""
        return {name: "p_rgh" if name == "p" and self.buoyancy else name for name in self.fields}

    @property
    def predicted(self) -> list[str]:
        return list(dict.fromkeys([*self.fields, *self.files.values()]))

    def summands(self, name: str) -> list[Summand]:
        """Of one of the `predicted` fields."""
        field = next((key for key, file in self.files.items() if file == name), name)
        own = [Summand(functions_of(field))]
        own += [Summand((f"{field}:reference",))] * bool(self.bases[field].reference)
        if name == "p" and self.buoyancy:
            heat = self.summands(self.buoyancy.temperature)
            own += [Summand((ONE,), factor, hydrostatic=True) for factor in (ONE, "beta*TRef")]
            own += [Summand(each.space, "beta", -1, hydrostatic=True) for each in heat]
        return own

    def stacks_of(self, summand: Summand) -> list[Floats]:
        if not (summand.hydrostatic and self.buoyancy):
            return self.stacks(summand.space)
        heights = self.buoyancy.heights
        return (
            [heights]
            if summand.space == (ONE,)
            else [heights * s for s in self.stacks(summand.space)]
        )

    def has_functions(self, part: str) -> bool:
        name, _, kind = part.rpartition(":")
        return part in self.bases or (name in self.bases and kind != "multiplier")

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
