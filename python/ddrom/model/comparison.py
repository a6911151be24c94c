"""A run against a case's snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.case.window import Window
from ddrom.fv import products
from ddrom.reduction.snapshots import Snapshots, Stream
from ddrom.system.trial import reference_norms

_BLOCK_BYTES = 64_000_000


@dataclass(frozen=True, repr=False)
class Errors:
    """Relative L2 errors at each of `times`. A floor is the error of the snapshot's projection."""

    times: Floats
    velocity: Floats
    pressure: Floats
    velocity_floor: Floats
    pressure_floor: Floats

    def __repr__(self) -> str:
        u, p, u_floor, p_floor = (
            f"{100 * values.mean():.3g} %"
            for values in (self.velocity, self.pressure, self.velocity_floor, self.pressure_floor)
        )
        return (
            f"<Errors, mean of {len(self.times):,} times from {self.times[0]:g} to "
            f"{self.times[-1]:g}: U {u} (floor {u_floor}), p {p} (floor {p_floor})>"
        )


def error_and_floor(
    window: Window, name: str, numbers: Indices, stacks: Sequence[Floats], weights: Floats
) -> tuple[Floats, Floats]:
    """`weights` make the prediction from the `stacks`, of which the first is the POD modes."""
    mesh, modes = window.mesh, stacks[0]
    squares, done = np.empty((3, len(numbers))), 0
    for _, block in Stream(Snapshots([window]), name, _BLOCK_BYTES, numbers):
        rows = slice(done, done := done + len(block))
        projection = products.inner(mesh, block, modes)
        squares[0, rows] = products.squared_norms(mesh, block)
        products.accumulate(block, -projection, modes)
        squares[2, rows] = products.squared_norms(mesh, block)
        products.accumulate(block, projection - weights[rows, : len(modes)], modes)
        for extra in stacks[1:]:
            products.accumulate(block, -weights[rows, len(modes) :][:, : len(extra)], extra)
        squares[1, rows] = products.squared_norms(mesh, block)
    error, floor = np.sqrt(squares[1:]) / reference_norms(squares[0])
    return error, floor
