"""Tables of a factor over time, from Python data or from a spreadsheet's CSV file."""

import codecs
import csv
import os
import re
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read the inflow table {path}: {error.strerror}") from error
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    # Only the header can hold letters, so a wrong code page does no harm.
    return raw.decode("utf-8-sig", errors="replace").replace("\N{MINUS SIGN}", "-")


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """Each line with something on it: its number and its cells."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    lines = [(n, line) for n, line in lines if not line.lstrip().startswith("#")]
    last = lines[-1][1] if lines else ""
    delimiter = next((mark for mark in ";\t|" if mark in last), None)
    if delimiter is None and "," in last and not re.search(r"\d\s+[-+.\d]", last):
        delimiter = ","
    rows = []
    for number, line in lines:
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _from_file(path: Path) -> Floats:
    rows = _rows(_text(path))
    while rows and not any(_NUMBER.fullmatch(cell) for cell in rows[0][1]):
        rows.pop(0)
    for number, cells in rows:
        if len(cells) != 2:
            raise ValueError(
                f"{path}, line {number}: {len(cells)} columns where a time and a factor belong; "
                "with decimal commas, separate the columns by semicolons"
            )
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                raise ValueError(f"{path}, line {number}: {cell!r} is not a plain number")
    marks = {mark: (n, c) for n, cells in rows for c in cells for mark in ".," if mark in c}
    if len(marks) == 2:
        (line, cell), (other_line, other) = marks.values()
        raise ValueError(
            f"{path}, lines {line} and {other_line}: {cell!r} and {other!r} mix points and commas; "
            "save the table with one decimal mark and no thousands separators"
        )
    values = [[float(cell.replace(",", ".")) for cell in cells] for _, cells in rows]
    return np.array(values).reshape(-1, 2)


def _from_data(table: object) -> Floats:
    try:
        values = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    is_pair_of_columns = isinstance(table, tuple) and not any(isinstance(c, tuple) for c in table)
    if values.ndim == 2 and len(values) == 2 and (values.shape[1] != 2 or is_pair_of_columns):
        values = values.T
    if values.ndim != 2 or values.shape[1] != 2:
        raise ValueError(
            f"an inflow is {table!r}; give a number, a function of time, rows of (time, factor), "
            "a pair (times, factors) or the path of a CSV file"
        )
    return values


def as_table(table: object) -> Floats:
    """Rows of (time, factor), with the times rising."""
    if isinstance(table, str | os.PathLike):
        name, values = f"the inflow table {os.fspath(table)}", _from_file(Path(table))
    else:
        name, values = "an inflow table", _from_data(table)
    if not len(values):
        raise ValueError(f"{name} has no row with a time and a factor")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds a value that is not finite")
    if len(back := np.flatnonzero(np.diff(values[:, 0]) <= 0)):
        before, after = values[back[0] : back[0] + 2, 0]
        raise ValueError(f"in {name} the time {after:g} follows {before:g}; times must rise")
    return values
