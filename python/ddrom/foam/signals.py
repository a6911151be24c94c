"""A function of time as a small tree of plain numbers, which a model file can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddrom._arrays import Floats

_MAX_DEPTH = 64


def _table(x: Floats, rows: Floats) -> Floats:
    return np.stack([np.interp(x[:, 0], rows[:, 0], column) for column in rows.T[1:]], axis=1)


def _steps(x: Floats, rows: Floats) -> Floats:
    return rows[np.maximum(np.searchsorted(rows[:, 0], x[:, 0], side="right") - 1, 0), 1:]


def _polynomial(x: Floats, rows: Floats) -> Floats:
    coefficients, exponents = np.split(rows, 2, axis=1)
    return np.sum(coefficients * x[:, :, None] ** exponents, axis=1)


#: Each is given its operand's values, of shape (times, 1), and its own rows of numbers.
#: With `fmod`, as in OpenFOAM, nothing repeats before its start.
_UNARY: dict[str, Callable[[Floats, Floats], Floats]] = {
    "constant": lambda x, rows: np.repeat(rows[:1], len(x), axis=0),
    "table": _table,
    "steps": _steps,
    "polynomial": _polynomial,
    "wrap": lambda x, rows: rows[0, 0] + np.fmod(x - rows[0, 0], rows[0, 1] - rows[0, 0]),
    "sine": lambda x, _: np.sin(2 * np.pi * x),
    "cosine": lambda x, _: np.cos(2 * np.pi * x),
    "square": lambda x, rows: np.where(np.fmod(x, 1) < rows[0, 0], 1.0, -1.0),
}


@dataclass(frozen=True)
class Signal:
    """A `sum` or a `product` of its operands, a `chain` f(g(t)) of two, or one function of time."""

    kind: str
    rows: tuple[tuple[float, ...], ...] = ()
    operands: tuple["Signal", ...] = ()

    def __call__(self, times: Floats) -> Floats:
        """The value at each time, with shape (times, width)."""
        times = np.asarray(times, float).reshape(-1)
        if self.kind in _UNARY:
            return _UNARY[self.kind](times[:, None], np.array(self.rows, float))
        first, second = self.operands
        if self.kind == "chain":
            return first(second(times)).reshape(len(times), first.width)
        return first(times) + second(times) if self.kind == "sum" else first(times) * second(times)

    def __add__(self, other: "Signal") -> "Signal":
        return Signal("sum", operands=(self, other))

    def __mul__(self, other: "Signal") -> "Signal":
        return Signal("product", operands=(self, other))

    def of(self, argument: "Signal") -> "Signal":
        return Signal("chain", operands=(self, argument))

    @property
    def width(self) -> int:
        """Raises ValueError or IndexError if the parts do not fit together."""
        with np.errstate(all="ignore"):
            if self.kind in _UNARY:
                return self(np.ones(1)).shape[1]
        first, second = (operand.width for operand in self.operands)
        if self.kind == "chain" and second != 1:
            raise ValueError("a function's argument must be a scalar")
        return np.broadcast_shapes((first,), (second,))[0]

    def to_data(self) -> dict[str, Any]:
        """Lists, numbers and strings, fit for JSON."""
        operands = [operand.to_data() for operand in self.operands]
        return {"kind": self.kind, "rows": list(map(list, self.rows)), "operands": operands}

    @staticmethod
    def from_data(data: Any) -> "Signal":
        """The inverse of `to_data`. Raises ValueError for anything that it did not make."""

        def restore(node: Any, depth: int) -> Signal:
            if depth > _MAX_DEPTH or node["kind"] not in (*_UNARY, "sum", "product", "chain"):
                raise ValueError("unknown kind, or too deep")
            rows = tuple(tuple(map(float, row)) for row in node["rows"])
            return Signal(
                node["kind"], rows, tuple(restore(o, depth + 1) for o in node["operands"])
            )

        try:
            signal = restore(data, 0)
            if signal.width < 1:
                raise ValueError("it has no components")
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ValueError(f"the data are not a function of time: {error}") from None
        return signal


def signal_of(kind: str, rows: Any) -> Signal:
    return Signal(kind, tuple(map(tuple, np.atleast_2d(np.asarray(rows, float)).tolist())))


def constant(value: Floats | float) -> Signal:
    return signal_of("constant", value)


def line(offset: float, slope: float) -> Signal:
    return signal_of("polynomial", [[offset, 0], [slope, 1]])
