"""OpenFOAM's Function1 entries, in the spellings of all forks, as `TimeFunction`s."""

import math
from collections.abc import Callable, Collection
from itertools import takewhile
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.foam.coefficients import Coefficients, NotUnderstoodError, numbers_of, rows_of
from ddrom.foam.function_tree import TimeFunction, constant, elementary, line
from ddrom.foam.parser import open_file, read_bytes
from ddrom.foam.tokens import Value, first_unevaluated, is_off, is_word, values_of

_SCHEMES = {"linear": "table", "step": "steps", "spline": "spline"}
_SINE, _COSINE = TimeFunction("sine"), TimeFunction("cosine")

#: Each takes the fraction of the ramp's duration that has passed.
_RAMPS: dict[str, Callable[[TimeFunction], TimeFunction]] = {
    "linearRamp": lambda x: x,
    "quadraticRamp": lambda x: x * x,
    "halfCosineRamp": lambda x: line(0.5, -0.5).of(_COSINE.of(constant(0.5) * x)),
    "quarterSineRamp": lambda x: _SINE.of(constant(0.25) * x),
    "quarterCosineRamp": lambda x: line(1, -1).of(_COSINE.of(constant(0.25) * x)),
    "exponentialSqrRamp": lambda x: (
        (TimeFunction("exp").of(x * x) + constant(-1)) * constant(1 / (math.e - 1))
    ),
}


def _csv_rows(path: Path, c: Coefficients) -> Floats:
    if "columns" in c:
        columns = rows_of([c["columns"]])[0]
    else:
        columns = np.r_[c.number("refColumn"), rows_of(c["componentColumns"]).ravel()]
    separator, merge = c.get("separator", ",")[0], not is_off(c.get("mergeSeparators", "no"))
    lines = read_bytes(path).decode("utf-8-sig", "replace").split("\n")
    rows = [
        [cell for cell in text.split(separator) if cell or not merge]
        for text in lines[int(c.number("nHeaderLine")) :]
    ]
    read = takewhile(lambda cells: len(cells) > 1, rows)  # The solver stops at a blank line.
    return np.array([[float(cells[int(column)]) for column in columns] for cells in read])


def table_rows(c: Coefficients, form: str = "foam") -> Floats:
    """A time and its value in each row, from the dictionary or from the file that it names."""
    form = c.word("format", form, "foam", "openFoam", "csv", "embedded")
    if "values" in c or (path := c.path()) is None:
        rows = rows_of(c["values"])
    elif form == "csv":
        rows = _csv_rows(path, c)
    else:
        rows = rows_of(tuple(open_file(path, c.root).values(0)), c.get("columns", None))
    time_unit, value_unit = c.units()
    if rows.ndim != 2 or not np.isfinite(rows).all() or (np.diff(rows[:, 0]) <= 0).any():
        raise NotUnderstoodError("its table is empty, is not finite, or has times that do not rise")
    return rows * np.r_[time_unit, np.full(rows.shape[1] - 1, value_unit)]


def _pulse(start: float, end: float) -> TimeFunction:
    """One between the two times, and zero at them and outside."""
    return elementary("steps", [[start, 0], [np.nextafter(start, np.inf), 1], [end, 0]])


def _table(c: Coefficients, form: str = "foam") -> TimeFunction:
    rows = table_rows(c, form)
    scheme = _SCHEMES[c.word("interpolationScheme", *_SCHEMES)]
    bounds = c.word("outOfBounds", "clamp", "warn", "error", "zero", "repeat")
    table, ends = elementary(scheme if len(rows) > 1 else "table", rows), rows[[0, -1], 0]
    if bounds == "repeat" and len(rows) > 1:
        # Only openfoam.org writes a function as a dictionary, and only it repeats backwards.
        return table.of(elementary("repeat" if "type" in c and not c.borrowed else "wrap", ends))
    return table * _pulse(*ends) if bounds == "zero" else table


def _uniform_table(c: Coefficients) -> TimeFunction:
    values = rows_of(c["values"])
    times = np.linspace(c.number("low"), c.number("high"), len(values))
    return elementary("table", np.column_stack([times, values]))


def _polynomial(c: Coefficients) -> TimeFunction:
    terms, (time_unit, value_unit) = rows_of(c["coeffs"]), c.units()
    if terms.shape[1] % 2:  # openfoam.org lists the factors of 1, t, t^2, ... with no exponents.
        terms = np.hstack([terms, np.indices(terms.shape)[0]])
    return constant(value_unit) * elementary("polynomial", terms).of(line(0, 1 / time_unit))


def _wave(c: Coefficients, wave: TimeFunction) -> TimeFunction:
    if "period" in c:
        frequency = elementary("polynomial", [1, -1]).of(function_of(c, "period"))
    else:
        frequency = function_of(c, "frequency")
    wave = wave.of(frequency * line(-c.number("t0", "start", default=0), 1))
    amplitude, scale = function_of(c, "amplitude", 1), function_of(c, "scale", 1)
    return amplitude * wave * scale + function_of(c, "level", 0)


def _square(c: Coefficients) -> TimeFunction:
    mark = c.number("markSpace", "mark", default=1)
    square = elementary("square", mark / (mark + c.number("space", default=1)))
    # The versions that write these two keys stay at the mark until the wave starts.
    phase = elementary("wrap" if "markSpace" in c and "t0" in c else "repeat", [0, 1])
    return _wave(c, square.of(phase))


def _span(c: Coefficients) -> Floats:
    return c.number("start", default=0) + np.array([0, c.number("duration")])


def _ramp(c: Coefficients) -> TimeFunction:
    return elementary("table", np.column_stack([_span(c), [0, 1]]))


def _reverse_ramp(c: Coefficients) -> TimeFunction:
    _span(c)  # The solver reads these, and does not use them.
    return line(1, -1).of(function_of(c, "ramp"))


def _scale(c: Coefficients) -> TimeFunction:
    argument = function_of(c, "xScale", 1) * line(0, 1)
    return (function_of(c, "scale") * function_of(c, "value")).of(argument)


def _shift(c: Coefficients) -> TimeFunction:
    return line(-c.number("start", default=0), 1)


def _repeat(c: Coefficients) -> TimeFunction:
    period = c.number("period") if "period" in c else 1 / c.number("frequency")
    return function_of(c, "value").of(elementary("repeat", [0, period]).of(_shift(c)))


def _normalised(c: Coefficients) -> TimeFunction:
    function, (low, high) = function_of(c, "value"), numbers_of(c["bounds"])
    midpoints = np.linspace(low, high, 2**17 + 1)[1::2]
    return function * constant(1 / float(function(midpoints).mean() * (high - low)))


def _mapped_input(c: Coefficients) -> TimeFunction:
    mode, function = c.word("mode", "none", "function", "minMax"), function_of(c, "value")
    if mode == "minMax":
        return function.of(elementary("table", [[c.number(key)] * 2 for key in ("min", "max")]))
    return function.of(function_of(c, "function")) if mode == "function" else function


_TYPES: dict[str, Callable[[Coefficients], TimeFunction]] = {
    **dict.fromkeys(("constant", "uniform"), lambda c: constant(numbers_of(c["value"]))),
    **dict.fromkeys(("table", "tableFile", "nonUniformTable"), _table),
    **dict.fromkeys(("csv", "csvFile"), lambda c: _table(c, "csv")),
    "zero": lambda _: constant(0),
    "one": lambda _: constant(1),
    "uniformTable": _uniform_table,
    "polynomial": _polynomial,
    "sine": lambda c: _wave(c, _SINE),
    "cosine": lambda c: _wave(c, _COSINE),
    "square": _square,
    "squarePulse": lambda c: _pulse(*_span(c)),
    "step": lambda c: _pulse(*np.nextafter(_span(c), [-np.inf, np.inf])),
    "reverseRamp": _reverse_ramp,
    "scale": _scale,
    "add": lambda c: function_of(c, "value1") + function_of(c, "value2"),
    "shift": lambda c: function_of(c, "value").of(_shift(c)),
    "repeat": _repeat,
    "normalise": _normalised,
    "inputValueMapper": _mapped_input,
}
#: The key for which a list after the type's name stands.
_INLINE = {"constant": "value", "uniform": "value", "table": "values", "polynomial": "coeffs"}


def _parsed(outer: Coefficients, key: str) -> TimeFunction:
    entry: Value = outer[key]
    if unevaluated := first_unevaluated(entry):
        raise NotUnderstoodError(unevaluated.reason)
    if isinstance(entry, dict):
        kind, c = entry.get("type"), Coefficients(entry, outer.root)
        c = c.section(f"{key}Coeffs", f"{kind}Coeffs") or c
        # v1912 wants the list under the function's own name.
        inline: Collection[Value] = values_of(c.get(key, ()))[1:] if kind in _INLINE else ()
    else:
        kind, *inline = values_of(entry)
        if not is_word(kind):
            kind, inline = "constant", [kind, *inline]
        # With no dictionary of its own, a function's coefficients stand beside it.
        c = outer.section(f"{key}Coeffs") or outer.without(key)
    if kind not in _TYPES and kind not in _RAMPS:
        raise NotUnderstoodError(f"the function {kind} is not one that ddrom evaluates")
    if inline:
        c = c.having(_INLINE[kind], tuple(inline))
    function = _RAMPS[kind](_ramp(c)) if kind in _RAMPS else _TYPES[kind](c)
    c.refuse_unread()
    return TimeFunction.from_data(function.to_data())


def function_of(c: Coefficients, key: str, default: float | None = None) -> TimeFunction:
    """The function that the entry `key` describes. Raises `NotUnderstoodError` with the cause."""
    if default is not None and key not in c:
        return constant(default)
    try:
        return _parsed(c, key)
    except CaseError as error:
        raise NotUnderstoodError(str(error).replace(f"{c.root}/", "")) from None
    except (ArithmeticError, AttributeError, LookupError, OSError, TypeError, ValueError):
        raise NotUnderstoodError(f"the entries of its {key} do not fit together") from None
