"""The one equation that every model is: E x' = F u(t) + A x + Q(x, x).

Each input is an unknown too, whose row says `0 = u(t) - x`. So a term that a parameter multiplies
is just a part of Q, and F is the identity on those rows.
"""

from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices


@dataclass(frozen=True)
class Replay:
    """A term that is read from the snapshots: a row of values for each time."""

    times: Floats
    values: Floats


@dataclass(frozen=True)
class Operators:
    """E, A and Q, or what a closure adds to them."""

    mass: Floats
    linear: Floats
    quadratic: Floats
    replays: tuple[Replay, ...] = ()

    @staticmethod
    def zero(size: int) -> "Operators":
        return Operators(np.zeros((size, size)), np.zeros((size, size)), np.zeros((size,) * 3))

    def plus(self, other: "Operators", weight: float = 1.0) -> "Operators":
        return Operators(
            self.mass + weight * other.mass,
            self.linear + weight * other.linear,
            self.quadratic + (other.quadratic if weight == 1 else weight * other.quadratic),
            self.replays + tuple(Replay(r.times, weight * r.values) for r in other.replays),
        )

    def embedded(self, places: Indices, size: int) -> "Operators":
        """The same terms in a larger system, where their unknowns lie at `places`."""
        whole, spread = Operators.zero(size), np.eye(size)[places]
        whole.mass[np.ix_(places, places)] = self.mass
        whole.linear[np.ix_(places, places)] = self.linear
        whole.quadratic[np.ix_(places, places, places)] = self.quadratic
        replays = tuple(Replay(each.times, each.values @ spread) for each in self.replays)
        return Operators(whole.mass, whole.linear, whole.quadratic, replays)

    def projected(self, axes: Floats) -> "Operators":
        """For x = axes @ y, with the rows combined in the same way."""
        quadratic = np.tensordot(axes.T, axes.T @ self.quadratic @ axes, axes=1)
        return Operators(axes.T @ self.mass @ axes, axes.T @ self.linear @ axes, quadratic)

    def residual(self, states: Floats, rates: Floats) -> Floats:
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
