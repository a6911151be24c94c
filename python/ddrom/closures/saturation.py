"""A term that vanishes on a cycle and pulls a run back to it.

With few modes a wake's cycle can be neutral or slowly unstable, and data on the cycle cannot tell a
fit so. This is the mechanism that holds a real wake: the harmonics are slaved to the leading pair,
and take from it the more energy the stronger it grows.
"""

import numpy as np

from ddrom.closures import monomials
from ddrom.closures.residual import variables_of
from ddrom.dynamics.system import System
from ddrom.dynamics.trial import Trial

#: In shares of the cycle's angular frequency.
_GROWTH, _SLAVING = 0.03, 0.3


def saturation(trial: Trial, paced: bool) -> System:
    """Each unsteady mode less its fit by products of modes, times a rate of growth or decay."""
    layout, states = trial.layout, trial.states
    level, *rest = variables_of(layout, states, paced, evenness=0.0)
    unsteady = np.array(rest)
    values = states @ unsteady.T
    products = monomials.products(values)
    fitted = np.linalg.lstsq(products, values, rcond=1e-4)[0].T

    spread = values.std(axis=0)
    rates = np.where(spread >= np.sort(spread)[-2:][0], _GROWTH, -_SLAVING)
    rates *= 2 * np.pi / (trial.pace.period or trial.pace.turnover)
    gaps = unsteady[:, :, None] * level - monomials.as_tensor(fitted, unsteady)
    rows = trial.equations.system.mass[:, layout.a] @ np.linalg.pinv(unsteady[:, layout.a])
    term = System.zero(layout.size)
    term.quadratic[:] = np.tensordot(rows * rates, gaps, axes=1)
    return term
