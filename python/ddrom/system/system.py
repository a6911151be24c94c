"""The one equation that every model is: E x' = F u(t) + A x + Q(x, x).

The unknowns are x = (a, s, b, w, nu, 1, multipliers). Each input has an unknown of its own, whose
row says `0 = u - w`. The viscosity and the number one are inputs too, so a term that depends on
them is just a part of Q, and F is the identity on those rows.
"""

from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices


@dataclass(frozen=True)
class Layout:
    """How many unknowns there are of each kind. Rows come in the same order."""

    velocity: int
    supremizer: int
    pressure: int
    inputs: int
    multipliers: int

    @property
    def a(self) -> slice:
        return slice(0, self.velocity)

    @property
    def momentum(self) -> slice:
        """The velocity modes and the supremizers."""
        return slice(0, self.velocity + self.supremizer)

    @property
    def b(self) -> slice:
        return slice(self.momentum.stop, self.momentum.stop + self.pressure)

    @property
    def w(self) -> slice:
        return slice(self.b.stop, self.b.stop + self.inputs)

    @property
    def nu(self) -> int:
        return self.w.stop

    @property
    def one(self) -> int:
        return self.nu + 1

    @property
    def driven(self) -> slice:
        """The unknowns that have an input."""
        return slice(self.w.start, self.one + 1)

    @property
    def size(self) -> int:
        return self.one + 1 + self.multipliers

    @property
    def pod(self) -> Indices:
        """The POD coefficients (a, b), which are all that the paper's closures see."""
        return np.r_[self.a, self.b]


@dataclass(frozen=True)
class Replay:
    """A term that is read from the snapshots: a row of values for each time."""

    times: Floats
    values: Floats


@dataclass(frozen=True)
class System:
    """E, A and Q, or what a closure adds to them."""

    mass: Floats
    linear: Floats
    quadratic: Floats
    replays: tuple[Replay, ...] = ()

    @staticmethod
    def zero(size: int) -> "System":
        return System(np.zeros((size, size)), np.zeros((size, size)), np.zeros((size,) * 3))

    def plus(self, other: "System", weight: float = 1.0) -> "System":
        return System(
            self.mass + weight * other.mass,
            self.linear + weight * other.linear,
            self.quadratic + weight * other.quadratic,
            self.replays + tuple(Replay(r.times, weight * r.values) for r in other.replays),
        )

    def leftover(self, states: Floats, rates: Floats) -> Floats:
        """E x' - A x - Q(x, x), for each row of `states`."""
        return (
            rates @ self.mass.T - states @ self.linear.T - bilinear(self.quadratic, states, states)
        )


def bilinear(tensor: Floats, left: Floats, right: Floats) -> Floats:
    """Row t is the sum over j and k of tensor[:, j, k] * left[t, j] * right[t, k]."""
    result = np.zeros((len(left), len(tensor)))
    for j in np.flatnonzero(tensor.any(axis=(0, 2))):
        result += left[:, j, None] * (right @ tensor[:, j].T)
    return result
