"""From E x' = F u + A x + Q(x, x) to states and quadratic forms, with every input left open.

The unknowns of the elimination are x and the rates r of its differential part. Their equations are
the model's own, the rates of its constraints, and the definition of the states. The linear part of
all that is inverted once. What then still depends on products of itself stays implicit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ddrom._arrays import Floats, Indices, Mask
from ddrom.model.state_space.dynamics import Quadratics
from ddrom.system.integrator import Magnitudes
from ddrom.system.operators import Operators
from ddrom.system.unknowns import Unknowns

#: In the scaled equations, anything less is rounding.
_NOTHING = 1e-10


@dataclass(frozen=True)
class Elimination:
    rate: Quadratics
    implicit: Quadratics
    guess: Floats
    #: The whole of x.
    unknowns: Quadratics
    #: The place in x of the coefficient that each state stands for.
    kept: Indices
    #: y = of_unknowns @ x - of_inputs @ u, for any x, on the constraints or off them.
    of_unknowns: Floats
    of_inputs: Floats
    #: For each driven unknown, whether anything depends on its rate.
    needs_rate: Mask


def symmetric(tensor: Floats) -> Floats:
    return 0.5 * (tensor + tensor.transpose(0, 2, 1))


class _Scaled:
    """The equations with unknowns, time and rows of order one, and their constraints."""

    def __init__(
        self, operators: Operators, unknowns: Unknowns, magnitudes: Magnitudes, moving: Indices
    ) -> None:
        scale, one = magnitudes.unknowns, unknowns.one
        quadratic = symmetric(operators.quadratic) * np.outer(scale, scale)
        linear = operators.linear * scale + 2 * quadratic[:, one]
        linear[:, one] -= quadratic[:, one, one]
        quadratic[:, one] = quadratic[:, :, one] = 0.0
        mass = operators.mass[:, moving] * scale[moving] / magnitudes.time
        # A multiplier has no typical size, so it has no say in the size of a row.
        size = np.abs(np.hstack([mass, linear[:, : one + 1]])).max(axis=1, keepdims=True)
        size[size == 0] = 1.0
        self.mass, self.linear, self.quadratic = (
            mass / size,
            linear / size,
            quadratic / size[..., None],
        )
        self.forcing = np.eye(unknowns.size)[:, unknowns.driven] / size
        solved = np.hstack([self.mass, np.delete(self.linear, moving, axis=1)])
        solved /= np.abs(solved).max(axis=0) + 1e-300
        #: The combinations of rows that hold no rate and no algebraic unknown.
        self.constraints = linalg.null_space(solved.T, rcond=_NOTHING).T


def _states(scaled: _Scaled, unknowns: Unknowns, moving: Indices) -> tuple[Indices, Floats]:
    """All coefficients but one for each constraint, less their part across the constraints."""
    modal = moving[moving < unknowns.inputs.start]
    normals = (scaled.constraints @ scaled.linear)[:, modal]
    count = len(moving) - len(modal)
    _, order = linalg.qr(normals, mode="r", pivoting=True)
    across = np.linalg.svd(normals)[2][: len(normals) - count]
    kept = np.sort(order[len(across) :])
    rows = np.zeros((len(kept), unknowns.size))
    rows[:, modal] = (np.eye(len(modal)) - across.T @ across)[kept]
    return modal[kept], rows


def _inverted(
    scaled: _Scaled, moving: Indices, states: Floats, used: Indices
) -> tuple[Floats, Floats]:
    """(x, r) as a matrix on (y, u, u'), plus quadratic forms in its own `used` entries."""
    size, constraints = len(scaled.linear), scaled.constraints
    matrix = np.block(
        [
            [-scaled.linear, scaled.mass],
            [np.zeros(constraints.shape), -(constraints @ scaled.linear)[:, moving]],
            [states, np.zeros((len(states), len(moving)))],
        ]
    )
    if len(matrix) != matrix.shape[1] or np.linalg.cond(matrix) * np.finfo(float).eps > 1e-2:
        raise ValueError(
            "this model's equations have no explicit form, since they take the second derivative "
            "of an input; build it with the default operators and formulation"
        )
    given = linalg.block_diag(scaled.forcing, constraints @ scaled.forcing, np.eye(len(states)))
    x, r = used[used < size], moving[used[used >= size] - size]
    products = np.zeros((len(matrix), len(used), len(used)))
    products[:size, : len(x), : len(x)] = scaled.quadratic[:, x][:, :, x]
    products[size : size + len(constraints), : len(x), len(x) :] = 2 * np.tensordot(
        constraints, scaled.quadratic[:, x][:, :, r], axes=1
    )
    inverse = np.linalg.inv(matrix)
    linear = np.roll(inverse @ given, len(states), axis=1)
    return linear, np.tensordot(inverse, symmetric(products), axes=1)


def _in_products(scaled: _Scaled, moving: Indices) -> Indices:
    """The places in (x, r) of all that is multiplied by another unknown."""
    bent = np.abs(np.tensordot(scaled.constraints, scaled.quadratic, axes=1)) > _NOTHING
    return np.flatnonzero(np.r_[scaled.quadratic.any(axis=(0, 1)), bent.any(axis=(0, 1))[moving]])


def eliminate(
    closed: Operators,
    plain: Operators | None,
    unknowns: Unknowns,
    magnitudes: Magnitudes,
    typical: Floats,
    inputs: tuple[Floats, Floats],
) -> Elimination:
    """`plain` lacks the closure, if that fades. `typical` is a value of x.

    The `inputs` take (u, u', 1, products) to the driven part of x, and to the rate of that.
    """
    scale, time, size = magnitudes.unknowns, magnitudes.time, unknowns.size
    moving = np.union1d(np.flatnonzero(closed.mass.any(axis=0)), np.r_[unknowns.driven])
    both = [_Scaled(each, unknowns, magnitudes, moving) for each in (closed, plain) if each]
    kept, states = _states(both[0], unknowns, moving)
    used = np.unique(np.concatenate([_in_products(each, moving) for each in both]))
    solutions = [_inverted(each, moving, states, used) for each in both]
    bent = [np.abs(each[used]).max(axis=(1, 2), initial=0.0) > _NOTHING for _, each in solutions]
    implicit = np.flatnonzero(np.any(bent, axis=0))

    # The states lack what follows an input at once, so that their rates need no input's rate.
    count, (driven, rates) = len(kept), inputs
    to_rates = states[:, moving] * scale[kept, None] / time
    of_inputs = time * to_rates @ solutions[0][0][size:, -len(driven) :]
    given = linalg.block_diag(np.diag(1 / scale[kept]), np.vstack([driven, time * rates]))
    given[:count, count:] = of_inputs @ driven / scale[kept, None]
    given = np.pad(given, ((0, 0), (0, len(implicit))))
    identity = np.eye(given.shape[1])
    one, own = identity[count + driven[-1].argmax()], identity[len(identity) - len(implicit) :]

    def forms(linear: Floats, quadratic: Floats) -> tuple[Floats, Floats, Floats]:
        linear = linear @ given
        factors = linear[used]
        factors[implicit] = own
        whole = factors.T @ quadratic @ factors + symmetric(linear[:, None] * one[:, None])
        equations = whole[used[implicit]]
        whole[used[implicit]] = symmetric(own[:, None] * one[:, None])
        shift = np.pad(of_inputs @ rates, ((0, 0), (count, len(implicit))))
        rate = np.tensordot(to_rates, whole[size:], axes=1) - symmetric(
            shift[:, None] * one[:, None]
        )
        return rate, equations, whole[:size] * scale[:, None, None]

    versions = zip(*(forms(*each) for each in solutions), strict=True)
    rate, equations, x = (Quadratics(each[0], each[0] - each[-1]) for each in versions)
    guess = np.r_[typical / scale, np.zeros(len(moving))][used[implicit]]
    others = np.r_[:size, size + np.flatnonzero(moving < unknowns.inputs.start)]
    effects = np.abs([linear[others, -len(driven) :] for linear, _ in solutions]).max(axis=(0, 1))
    needs_rate = effects * scale[unknowns.driven] > _NOTHING
    of_unknowns = states * scale[kept, None] / scale
    return Elimination(rate, equations, guess, x, kept, of_unknowns, of_inputs, needs_rate)
