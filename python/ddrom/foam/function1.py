"""OpenFOAM's Function1 entries, in the spellings of both forks, as `Signal`s."""

import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.foam.parser import open_file
from ddrom.foam.signals import Signal, constant, line, signal_of
from ddrom.foam.tokens import (
    Entries,
    Value,
    components,
    is_number,
    is_off,
    is_word,
    items_of,
    values_of,
)

FILE_KEYS = ("file", "fileName")

#: Each takes the fraction of the ramp's duration that has passed.
_RAMPS: dict[str, Callable[[Signal], Signal]] = {
    "linearRamp": lambda x: x,
    "quadraticRamp": lambda x: x * x,
    "halfCosineRamp": lambda x: line(0.5, -0.5).of(Signal("cosine").of(constant(0.5) * x)),
    "quarterSineRamp": lambda x: Signal("sine").of(constant(0.25) * x),
    "quarterCosineRamp": lambda x: line(1, -1).of(Signal("cosine").of(constant(0.25) * x)),
}


def data_path(written: str, root: Path) -> Path:
    """The file that a dictionary names. The solver runs in the case's folder."""
    tags = {"<case>": "", "$FOAM_CASE": "", "${FOAM_CASE}": ""}
    for tag, folder in {**tags, "<constant>": "constant", "<system>": "system"}.items():
        if written.startswith(f"{tag}/"):
            return root / folder / written.removeprefix(tag).lstrip("/")
    return root / os.path.expanduser(os.path.expandvars(written))  # noqa: PTH111


def _numbers(value: Value) -> Floats:
    numbers = value.ravel() if isinstance(value, np.ndarray) else components(value)
    if numbers is None:
        raise ValueError("not numbers")
    return numbers


def _scalar(entries: Entries, *keys: str, default: float | None = None) -> float:
    value = values_of(next((entries[key] for key in keys if key in entries), default))
    if len(value) != 1 or not is_number(value[0]):
        raise ValueError("not a number")
    return float(value[0])


def _pairs(entry: Value) -> Floats:
    """`((a b) ...)`, where each of a and b is a number or a vector, one row a pair."""
    return np.array([[*_numbers(a), *_numbers(b)] for a, b in items_of(entry) or ()])


def _csv_rows(path: Path, settings: Entries) -> Floats:
    if "columns" in settings:
        columns = _pairs([settings["columns"]])[0]
    else:
        listed = settings["componentColumns"]
        columns = np.r_[_scalar(settings, "refColumn"), _numbers(items_of(listed) or listed)]
    separator = re.escape(settings.get("separator", ","))
    merge = not is_off(settings.get("mergeSeparators", "no"))
    if not path.is_file():
        raise ValueError("no such file")
    lines = path.read_bytes().decode("utf-8-sig", "replace").splitlines()
    rows = []
    for text in filter(str.strip, lines[int(_scalar(settings, "nHeaderLine")) :]):
        cells = [cell for cell in re.split(separator, text) if cell or not merge]
        rows.append([float(cells[int(column)]) for column in columns])
    return np.array(rows)


def _table(kind: str, inline: tuple[Value, ...], settings: Entries, root: Path) -> Signal:
    name = next((settings[key] for key in FILE_KEYS if key in settings), None)
    if inline or "values" in settings or name is None:
        rows = _pairs(inline or settings["values"])
    elif kind.startswith("csv") or is_word(settings.get("format"), "csv"):
        rows = _csv_rows(data_path(name, root), settings)
    else:
        rows = _pairs(tuple(open_file(data_path(name, root), root).values(0)))
    if "units" in settings or not np.isfinite(rows).all() or (np.diff(rows[:, 0]) <= 0).any():
        raise ValueError("not a plain table with increasing times")
    scheme = settings.get("interpolationScheme", "linear")
    table = signal_of({"linear": "table", "step": "steps"}[scheme], rows)
    if is_word(settings.get("outOfBounds"), "repeat") and len(rows) > 1:
        return table.of(signal_of("wrap", rows[[0, -1], 0]))
    return table


def _polynomial(entry: Value) -> Signal:
    terms = items_of(entry) or []
    if all(isinstance(term, list) and len(term) == 2 for term in terms):
        if any(len(_numbers(a)) != len(_numbers(b)) for a, b in terms):
            raise ValueError("each component needs an exponent")
        return signal_of("polynomial", _pairs(terms))
    # openfoam.org 11 and later list the coefficients of 1, t, t^2, ...
    rows = [np.r_[c, np.full(len(c), power)] for power, c in enumerate(map(_numbers, terms))]
    return signal_of("polynomial", rows)


def _wave(kind: str, settings: Entries, root: Path) -> Signal:
    def part(key: str, default: float) -> Signal:
        return _function(settings, key, root) if key in settings else constant(default)

    if "period" in settings:
        frequency = signal_of("polynomial", [1, -1]).of(_function(settings, "period", root))
    else:
        frequency = _function(settings, "frequency", root)
    cycles = frequency * line(-_scalar(settings, "t0", "start", default=0), 1)
    wave = Signal(kind)
    if kind == "square":
        mark = _scalar(settings, "markSpace", "mark", default=1)
        wave = signal_of(kind, mark / (mark + _scalar(settings, "space", default=1)))
    return part("amplitude", 1) * wave.of(cycles) * part("scale", 1) + part("level", 0)


def _function(entries: Entries, key: str, root: Path) -> Signal:
    entry = entries[key]
    settings: Value
    if isinstance(entry, dict):
        kind, *inline = values_of(entry["type"])
        settings = entry.get(f"{key}Coeffs", entry.get(f"{kind}Coeffs", entry))
        if key in settings and kind in ("table", "polynomial"):  # As v1912 wants it.
            inline = list(values_of(settings[key])[1:])
    else:
        kind, *inline = values_of(entry)
        if not is_word(kind):
            kind, inline = "constant", [kind, *inline]
        # With no dictionary of its own, a function's settings stand beside it.
        beside = {name: value for name, value in entries.items() if name != key}
        settings = entries.get(f"{key}Coeffs", beside)

    if kind in ("constant", "uniform"):
        if inline and is_word(inline[0], "uniform"):
            del inline[0]
        (value,) = inline or [settings["value"]]
        return constant(_numbers(value))
    if kind in ("table", "tableFile", "csv", "csvFile"):
        return _table(kind, tuple(inline), settings, root)
    if kind == "polynomial":
        return _polynomial(tuple(inline) or settings["coeffs"])
    if inline:
        raise ValueError("unexpected values")
    if kind in ("sine", "cosine", "square"):
        return _wave(kind, settings, root)
    if kind == "scale":
        scaled = _function(settings, "scale", root) * _function(settings, "value", root)
        if "xScale" in settings:
            return scaled.of(_function(settings, "xScale", root) * line(0, 1))
        return scaled
    if kind in _RAMPS:
        start, duration = _scalar(settings, "start", default=0), _scalar(settings, "duration")
        return _RAMPS[kind](signal_of("table", [[start, 0], [start + duration, 1]]))
    return constant({"zero": 0.0, "one": 1.0}[kind])


def parse_function(entries: Entries, key: str, root: Path) -> Signal | None:
    """The function that the entry `key` describes; None if it is missing or not understood."""
    try:
        return Signal.from_data(_function(entries, key, root).to_data())
    except (
        ArithmeticError,
        AttributeError,
        CaseError,
        LookupError,
        OSError,
        TypeError,
        ValueError,
    ):
        return None
