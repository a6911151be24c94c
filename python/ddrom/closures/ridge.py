"""ddrom's own closure: a ridge regression on all that the snapshots leave over in the equations.

Its variables are the velocity coefficients and the inputs, each measured from its
mean in proportion to a `level`. The level is the reference velocity where there is one, and else
one. The closure is a quadratic form in these and the level, so it scales with the inflow just
as the Navier-Stokes equations do.
"""

from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats
from ddrom._machine import thread_count, threaded_map
from ddrom.closures import monomials
from ddrom.closures.residuals import Residuals
from ddrom.closures.truncated import TruncatedFit
from ddrom.system.constraints import FLOW_RATES
from ddrom.system.operators import Operators
from ddrom.system.unknowns import ONE, Unknowns

#: The constant is all but free of the ridge.
_CONSTANT_WEIGHT = 100.0
_UNVARYING = 1e-7


@dataclass(frozen=True)
class Kind:
    quadratic: bool
    #: At 0 each mode is a feature in proportion to its amplitude; at 1 all modes count alike.
    evenness: float


KINDS = (Kind(False, 0.5), Kind(True, 0.0), Kind(True, 0.5))
STRENGTHS = tuple(10.0**-power for power in range(1, 10))


@dataclass(frozen=True)
class Setting:
    kind: Kind
    #: Of the ridge in the velocity's rows, and in all others.
    strength: float
    pressure_strength: float

    def __str__(self) -> str:
        return (
            f"{'quadratic' if self.kind.quadratic else 'linear'}, with ridge {self.strength:.0e} "
            f"in velocity and {self.pressure_strength:.0e} in pressure"
        )


def variables_of(
    unknowns: Unknowns, states: Floats, reference: str | None, evenness: float
) -> Floats:
    """Rows that take x to the level, and then to each variable."""
    identity = np.eye(unknowns.size)
    level = identity[unknowns[reference or ONE].start]
    level = level / np.mean(states @ level)
    levels = states @ level
    chosen = np.r_[unknowns.a, unknowns.inputs]
    rows = identity[chosen] - np.outer(levels @ states[:, chosen] / (levels @ levels), level)
    spread = np.sqrt(np.mean(np.square(states @ rows.T), axis=0))
    varies = spread > _UNVARYING * np.abs(states[:, chosen]).max(axis=0)
    scale = spread.copy()
    together = np.linalg.norm(spread[unknowns.a])
    scale[unknowns.a] = together * (spread[unknowns.a] / together) ** evenness
    return np.vstack([level, rows[varies] / scale[varies, None]])


class _Ridge:
    """One kind's features, factorised once for all strengths."""

    def __init__(
        self, unknowns: Unknowns, data: Residuals, reference: str | None, kind: Kind
    ) -> None:
        self._layout = unknowns
        self._variables = variables_of(unknowns, data.states, reference, kind.evenness)
        first, second = np.tril_indices(len(self._variables))
        # A mixed product stands for two entries of the tensor, so no turn of the modes matters.
        products = kind.quadratic * np.where(first == second, 1, np.sqrt(2))
        self._weights = np.where(second == 0, 1.0, products)
        self._weights[0] = _CONSTANT_WEIGHT
        self._used = np.flatnonzero(self._weights)
        terms = (monomials.products(data.states @ self._variables.T) * self._weights)[:, self._used]

        sizes = np.sqrt(np.mean(np.square(data.rates[:, unknowns.inputs]), axis=0))
        self._rates = np.eye(unknowns.size)[unknowns.inputs][sizes > 0] / sizes[sizes > 0, None]
        features = np.hstack([terms, data.rates @ self._rates.T])
        weights = (data.weights / np.linalg.norm(data.weights))[:, None]
        left, self._values, self._directions = np.linalg.svd(weights * features, False)
        self._loads = left.T @ (weights * data.values)
        # A flow rate grows with the speed and not with its square, so its row is linear.
        misses = weights * data.values[:, unknowns[FLOW_RATES]]
        self._linear = np.vstack([_CONSTANT_WEIGHT * self._variables[0], self._variables[1:]])
        self._flow_rates = TruncatedFit(weights * (data.states @ self._linear.T), misses)

    def term(self, setting: Setting) -> Operators:
        unknowns = self._layout
        strengths = np.full(unknowns.size, setting.pressure_strength)
        strengths[unknowns.a] = setting.strength
        gains = self._values[:, None] / (np.square(self._values)[:, None] + strengths)
        coefficients = (gains * self._loads).T @ self._directions
        products = np.zeros((unknowns.size, len(self._weights)))
        products[:, self._used] = coefficients[:, : len(self._used)] * self._weights[self._used]
        mass = -coefficients[:, len(self._used) :] @ self._rates
        # A constraint must stay free of rates.
        mass[unknowns.inputs.start :] = 0.0
        linear, rows = np.zeros_like(mass), unknowns[FLOW_RATES]
        linear[rows] = self._flow_rates.damped(setting.pressure_strength) @ self._linear
        products[rows] = 0.0
        return Operators(mass, linear, monomials.as_tensor(products, self._variables))


class ResidualFits:
    """The closure of any setting, on one set of data."""

    def __init__(self, unknowns: Unknowns, data: Residuals, reference: str | None) -> None:
        self._size = unknowns.size
        ridges = threaded_map(
            lambda kind: _Ridge(unknowns, data, reference, kind), KINDS, thread_count()
        )
        self._ridges = dict(zip(KINDS, ridges, strict=True))

    def term(self, setting: Setting | None) -> Operators:
        return self._ridges[setting.kind].term(setting) if setting else Operators.zero(self._size)
