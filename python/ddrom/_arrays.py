"""Names for the array types used throughout."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def frozen(array: Floats) -> Floats:
    """A read-only view, so that handing out an array cannot change its owner."""
    view = array.view()
    view.flags.writeable = False
    return view


def stacked(arrays: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Arrays of one shape along a new first axis, even if there are none."""
    return np.array(arrays).reshape(len(arrays), *shape)
