"""The plain data that a dictionary is read into.

A word is a `str`, a number an `int` or a `float`, `( ... )` a list, `{ ... }` a dict, and a
`List<T>` of numbers an array of shape (n, width). An entry of several values is a tuple.
"""

from typing import Any, TypeAlias

import numpy as np

from ddrom._arrays import Floats

Value: TypeAlias = Any
Entries: TypeAlias = dict[str, Value]


class Quoted(str):
    """A string in double quotes. As a key, it is a regular expression."""

    __slots__ = ()


class Units(str):
    """The text between square brackets."""

    __slots__ = ()


class Unevaluated(str):
    """Code, an undefined macro or a directive that is not followed, as it was written."""

    __slots__ = ()

    @property
    def reason(self) -> str:
        words = " ".join(self.split())
        shown = words if len(words) <= 60 else words[:57] + "..."
        if self.startswith(("$", "-$")):
            return f"{shown} is not defined"
        if self.startswith(("#calc", "#code", "#{")):
            return f"{shown} is code, which ddrom never runs"
        return f"{shown} cannot be evaluated"


def values_of(entry: Value) -> tuple[Value, ...]:
    """The values of an entry, however many it has."""
    return entry if isinstance(entry, tuple) else (entry,)


def is_word(value: Value, *choices: str) -> bool:
    """Whether `value` is a word or a string, and one of `choices` if there are any."""
    return type(value) in (str, Quoted) and (not choices or value in choices)


def is_number(value: Value) -> bool:
    return isinstance(value, int | float)


def is_off(value: Value) -> bool:
    return is_word(value, "off", "no", "false", "none", "n", "f") or (
        is_number(value) and value == 0
    )


def components(value: Value) -> Floats | None:
    """A number, or a list of numbers such as a vector, as a flat array."""
    parts = value if isinstance(value, list) else [value]
    return np.array(parts, float) if parts and all(map(is_number, parts)) else None


def items_of(entry: Value) -> list[Value] | None:
    """The items of an entry that is one list: `(a b)`, `2(a b)`, `List<word> 2(a b)` or `0`."""
    values = values_of(entry)
    if values and is_word(values[0]) and values[0].startswith("List<"):
        values = values[1:]
    match values:
        case (list() as items,) | (int(), list() as items):
            return items
        case (int() as count,) if count == 0:
            return []
    return None


def face_values(entry: Value, size: int) -> Floats | None:
    """`uniform v`, `nonuniform <list>` or a bare `v`, with shape (size, width)."""
    values = values_of(entry)
    if values and is_word(values[0], "constant"):
        values = values[1:]
    if values and is_word(values[0], "nonuniform"):
        if len(values) == 2 and isinstance(values[1], np.ndarray):
            return np.asarray(values[1], float) if len(values[1]) == size else None
        rows = [components(item) for item in items_of(values[1:]) or ()]
        widths = {0 if row is None else len(row) for row in rows}
        return (
            np.array(rows) if len(rows) == size and len(widths) == 1 and 0 not in widths else None
        )
    if values and is_word(values[0], "uniform"):
        values = values[1:]
    value = components(values[0]) if len(values) == 1 else None
    return None if value is None else np.broadcast_to(value, (size, len(value)))


def first_unevaluated(value: Value) -> Unevaluated | None:
    """What keeps an entry from having a value. Sub-dictionaries answer for their own entries."""
    if isinstance(value, list | tuple):
        return next(filter(None, map(first_unevaluated, value)), None)
    return value if isinstance(value, Unevaluated) else None
