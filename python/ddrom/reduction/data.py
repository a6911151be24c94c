"""What the offline stage leaves. These classes are also the layout of a model file.

Velocity is spanned by the POD modes, then the supremizers, then the lifts of the velocity inputs.
Pressure is spanned by the POD modes, then the lifts of the pressure inputs. A lift is an input's
profile on its patch, and zero everywhere else.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddrom._arrays import Floats, Indices

#: The eddy viscosity, and its name in foam-extend's LES.
EDDY_FIELDS = ("nut", "nuSgs")


@dataclass(frozen=True)
class Input:
    """A boundary value: a factor on one profile of one patch."""

    field: str
    patch: str
    #: Counts the patch's profiles from 0.
    profile: int
    #: The profile's root mean square, its mean and its net outflow.
    size: float
    mean: Floats
    outflow: float
    #: Whether the input is only the mean of values that come and go.
    fluctuates: bool


@dataclass(frozen=True)
class Law:
    """An input at any time: `weights` times the values of a time function."""

    column: int
    function: Any
    weights: Floats


@dataclass(frozen=True)
class Counts:
    velocity: int
    supremizer: int
    pressure: int


@dataclass(frozen=True)
class Run:
    """One training case, reduced. Arrays have a row for each time."""

    name: str
    nu: float
    times: Floats
    a: Floats
    b: Floats
    supremizer: Floats
    #: The squared norms of the snapshots.
    velocity_energy: Floats
    pressure_energy: Floats
    #: The factor on each input's profile, and what its condition prescribes.
    boundary: Floats
    inputs: Floats
    laws: tuple[Law, ...]

    @property
    def steady(self) -> bool:
        """Whether the boundary conditions stay the same."""
        return not np.ptp(self.inputs, axis=0).any()

    def truncated(self, counts: Counts) -> "Run":
        """Laid out as a file gives it back, so that a loaded model runs to the same bits."""
        return replace(
            self,
            a=np.ascontiguousarray(self.a[:, : counts.velocity]),
            b=np.ascontiguousarray(self.b[:, : counts.pressure]),
            supremizer=np.ascontiguousarray(self.supremizer[:, : counts.supremizer]),
        )

    def at(self, rows: Indices) -> "Run":
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)


@dataclass(frozen=True)
class Modes:
    """Stacks of fields, shape (count, nodes, width); `phi` is by live face."""

    velocity: Floats
    supremizer: Floats
    velocity_lift: Floats
    pressure: Floats
    pressure_lift: Floats
    #: Fields that share the velocity modes' coefficients: phi, nut, k and the like.
    companions: dict[str, Floats]

    @property
    def counts(self) -> Counts:
        return Counts(len(self.velocity), len(self.supremizer), len(self.pressure))

    @property
    def eddy_viscosity(self) -> Floats:
        """Empty in a laminar flow."""
        stacks = (self.companions[name] for name in EDDY_FIELDS if name in self.companions)
        return next(stacks, self.pressure[:0])

    def velocity_span(self, counts: Counts) -> Indices:
        """Which of the velocity's fields a smaller model keeps."""
        modes, both = len(self.velocity), len(self.velocity) + len(self.supremizer)
        lifts = both + np.arange(len(self.velocity_lift))
        return np.r_[: counts.velocity, modes : modes + counts.supremizer, lifts]

    def pressure_span(self, counts: Counts) -> Indices:
        return np.r_[: counts.pressure, len(self.pressure) + np.arange(len(self.pressure_lift))]

    def truncated(self, counts: Counts) -> "Modes":
        return replace(
            self,
            velocity=self.velocity[: counts.velocity],
            supremizer=self.supremizer[: counts.supremizer],
            pressure=self.pressure[: counts.pressure],
            companions={name: modes[: counts.velocity] for name, modes in self.companions.items()},
        )


@dataclass(frozen=True)
class Operators:
    """The terms of the momentum equation, each tested with the same fields.

    The tests, on the first axis, are the velocity modes, the supremizers and the gradients of the
    pressure's fields. The last axis runs over the fields of the velocity or of the pressure.
    """

    mass: Floats
    laplacian: Floats
    transposed: Floats
    pressure: Floats
    #: The middle axis is the flux of a mode or a supremizer.
    convection: Floats
    #: The middle axis is a mode's eddy viscosity; it is empty in a laminar flow.
    eddy: Floats
    #: The divergence of the modes and supremizers, tested with the pressure modes.
    continuity: Floats
    #: By input and mode: how much of the input's profile the mode's own boundary values hold.
    velocity_carried: Floats
    pressure_carried: Floats
    #: By pressure input: the dynamic head, as a quadratic form in the velocity.
    head: Floats
    #: In a closed domain, each pressure mode's product with a uniform field of norm one.
    level: Floats
    #: By velocity input: plain sums over its faces of mode . mode, and of mode . profile.
    penalty_matrix: Floats
    penalty_vector: Floats


@dataclass(frozen=True)
class ForceOperators:
    """The force on one patch per unit density; the first axis is its component."""

    pressure: Floats
    #: Per unit of viscosity, and per unit of each mode's eddy viscosity.
    viscous: Floats
    eddy: Floats

    def truncated(self, modes: Modes, counts: Counts) -> "ForceOperators":
        span = modes.velocity_span(counts)
        return ForceOperators(
            self.pressure.take(modes.pressure_span(counts), axis=1),
            self.viscous.take(span, axis=1),
            self.eddy[:, : counts.velocity].take(span, axis=2),
        )


@dataclass(frozen=True)
class Reduced:
    """All that a model needs besides its equations."""

    #: "consistent" or "paper".
    kind: str
    modes: Modes
    runs: tuple[Run, ...]
    #: Those of the velocity first.
    inputs: tuple[Input, ...]
    forces: dict[str, ForceOperators]
    eigenvalues: dict[str, Floats]
    #: The mean over the domain and the snapshots, or zero.
    eddy_viscosity: float
    #: Whether the case has terms that the reduced equations lack.
    has_sources: bool
    #: The viscosity in the first case's own files, if they give one.
    stated_nu: float | None
    #: What was approximated or left out.
    notes: tuple[str, ...]

    @property
    def has_pacemaker(self) -> bool:
        """Whether the first input is a velocity well above zero throughout, and no source acts.

        Such a flow scales with that input, and so should its closure.
        """
        if self.has_sources or not self.inputs or self.inputs[0].field != "U":
            return False
        history = np.concatenate([run.inputs[:, 0] for run in self.runs])
        return bool(history.min() > 0.2 * history.max())

    def truncated(self, counts: Counts) -> "Reduced":
        return replace(
            self,
            modes=self.modes.truncated(counts),
            runs=tuple(run.truncated(counts) for run in self.runs),
            forces={name: f.truncated(self.modes, counts) for name, f in self.forces.items()},
        )
