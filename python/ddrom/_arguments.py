"""Checks of users' arguments. Each error gives the value and what would do."""

import math
import sys
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from types import FrameType

import numpy as np

from ddrom._errors import ModelWarning
from ddrom._ranks import world


def listed(names: Collection[str]) -> str:
    return ", ".join(map(repr, names)) or "none"


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {value!r}; the choices are {listed(choices)}")
    return value


def count(name: str, value: object, most: int | None = None, least: int = 1) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    span = f"of {least} or more" if most is None else f"from {least} to {most}"
    raise ValueError(f"{name} is {value!r}; it must be a whole number {span}")


def unwrapped(value: object) -> object:
    """The number in an array of no dimensions, as SciPy's interpolators return it."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def finite(name: str, value: object) -> float:
    value = unwrapped(value)
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise ValueError(f"{name} is {value!r}; it must be a finite number")


def positive(name: str, value: object) -> float:
    if (number := finite(name, value)) <= 0:
        raise ValueError(f"{name} is {value!r}; it must be above zero")
    return number


def warn(message: str) -> None:
    """Warn once in an MPI run, at the user's own line."""
    if world().index > 0:
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("ddrom.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)
