"""A function of time as a small tree of plain numbers, which a model file can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddrom._arrays import Floats

_MAX_DEPTH = 64


def _table(x: Floats, rows: Floats) -> Floats:
    return np.stack([np.interp(x[:, 0], rows[:, 0], column) for column in rows.T[1:]], axis=1)


def _steps(x: Floats, rows: Floats) -> Floats:
    return rows[np.maximum(np.searchsorted(rows[:, 0], x[:, 0], side="right") - 1, 0), 1:]


def _spline(x: Floats, rows: Floats) -> Floats:
    """Catmull-Rom in the row's number, however the times are spaced."""
    place = np.interp(x, rows[:, 0], np.arange(len(rows)))
    row = np.minimum(place[:, 0].astype(int), len(rows) - 2)
    values, slopes, s = rows[:, 1:], np.gradient(rows[:, 1:], axis=0), place - row[:, None]
    step = values[row + 1] - values[row]
    bulge = (1 - s) * (slopes[row] - step) + s * (step - slopes[row + 1])
    return values[row] + s * step + s * (1 - s) * bulge


def _polynomial(x: Floats, rows: Floats) -> Floats:
    coefficients, exponents = np.split(rows, 2, axis=1)
    return np.sum(coefficients * x[:, :, None] ** exponents, axis=1)


#: Each is given its operand's values, of shape (times, 1), and its own rows of numbers.
#: `repeat` is periodic at all times, and `wrap` only from its start on. Files hold these names.
_UNARY: dict[str, Callable[[Floats, Floats], Floats]] = {
    "constant": lambda x, rows: np.repeat(rows[:1], len(x), axis=0),
    "table": _table,
    "steps": _steps,
    "spline": _spline,
    "polynomial": _polynomial,
    "repeat": lambda x, rows: rows[0, 0] + np.mod(x - rows[0, 0], rows[0, 1] - rows[0, 0]),
    "wrap": lambda x, rows: rows[0, 0] + np.fmod(x - rows[0, 0], rows[0, 1] - rows[0, 0]),
    "sine": lambda x, _: np.sin(2 * np.pi * x),
    "cosine": lambda x, _: np.cos(2 * np.pi * x),
    "exp": lambda x, _: np.exp(x),
    "square": lambda x, rows: np.where(np.fmod(x, 1) < rows[0, 0], 1.0, -1.0),
}
_BINARY: dict[str, Callable[[Floats, Floats], Floats]] = {
    "sum": np.add,
    "product": np.multiply,
    "columns": lambda first, second: np.hstack([first, second]),
}


@dataclass(frozen=True)
class TimeFunction:
    """An elementary function, a `chain` f(g(t)), or two functions joined as `_BINARY` says."""

    kind: str
    rows: tuple[tuple[float, ...], ...] = ()
    operands: tuple["TimeFunction", ...] = ()

    @cached_property
    def _numbers(self) -> Floats:
        """A long table takes longer to convert than to interpolate."""
        return np.array(self.rows, float)

    def __call__(self, times: Floats) -> Floats:
        """The value at each time, with shape (times, width)."""
        times = np.asarray(times, float).reshape(-1)
        if self.kind in _UNARY:
            return _UNARY[self.kind](times[:, None], self._numbers)
        first, second = self.operands
        if self.kind == "chain":
            return first(second(times).reshape(len(times)))
        return _BINARY[self.kind](first(times), second(times))

    def __add__(self, other: "TimeFunction") -> "TimeFunction":
        return TimeFunction("sum", operands=(self, other))

    def __mul__(self, other: "TimeFunction") -> "TimeFunction":
        return TimeFunction("product", operands=(self, other))

    def of(self, argument: "TimeFunction") -> "TimeFunction":
        return TimeFunction("chain", operands=(self, argument))

    def as_other_versions(self) -> "TimeFunction":
        """OpenFOAM's versions differ on whether a table or a square wave repeats backwards."""
        kind = {"wrap": "repeat", "repeat": "wrap"}.get(self.kind, self.kind)
        return TimeFunction(kind, self.rows, tuple(o.as_other_versions() for o in self.operands))

    def to_data(self) -> dict[str, Any]:
        """Lists, numbers and strings, fit for JSON."""
        operands = [operand.to_data() for operand in self.operands]
        return {"kind": self.kind, "rows": list(map(list, self.rows)), "operands": operands}

    @staticmethod
    def from_data(data: Any) -> "TimeFunction":
        """The inverse of `to_data`. Raises ValueError for anything that it did not make."""

        def restore(node: Any, depth: int) -> TimeFunction:
            if depth > _MAX_DEPTH or node["kind"] not in (*_UNARY, *_BINARY, "chain"):
                raise ValueError("unknown kind, or too deep")
            rows = tuple(tuple(map(float, row)) for row in node["rows"])
            return TimeFunction(
                node["kind"], rows, tuple(restore(o, depth + 1) for o in node["operands"])
            )

        try:
            function = restore(data, 0)
            with np.errstate(all="ignore"):
                if not function(np.ones(1)).size:
                    raise ValueError("it has no components")
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ValueError(f"the data are not a function of time: {error}") from None
        return function


def elementary(kind: str, rows: Any) -> TimeFunction:
    return TimeFunction(kind, tuple(map(tuple, np.atleast_2d(np.asarray(rows, float)).tolist())))


def constant(value: Floats | float) -> TimeFunction:
    return elementary("constant", value)


def line(offset: float, slope: float) -> TimeFunction:
    return elementary("polynomial", [[offset, 0], [slope, 1]])
