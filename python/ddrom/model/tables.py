"""Tables of a factor over time, from Python data or from a spreadsheet's CSV file."""

import os
import re
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom.model.spreadsheet import read_spreadsheet

_FACTOR = re.compile(
    r"(.*[ _])?(fa[ck]t(o|eu)r|fattore|scale|multiplier|value|inflow|f)", re.IGNORECASE
)


def _from_file(path: Path) -> Floats:
    """Columns are found by name; two that have no known names are the time and the factor."""
    sheet = read_spreadsheet(path)
    time, names = sheet.time_column, sheet.names
    if not sheet.rows:
        return np.zeros((0, 2))
    others = [
        i for i in range(len(names)) if i != time and (len(names) == 2 or sheet.has_numbers(i))
    ]
    named = [i for i, name in enumerate(names) if i != time and name.lower() == "factor"]
    named = named or [i for i in others if _FACTOR.fullmatch(names[i])]
    if time is not None:
        columns = [time, *(named or [i for i in others if names[i]] or others)]
    else:
        columns = [*(i for i in others if i not in named), *named]
    if len(columns) != 2 or len(named) > 1:
        listed = f" ({', '.join(map(repr, sheet.headings))})" if any(names) else ""
        raise ValueError(
            f"{path}, line {sheet.rows[0].line}: a time and a factor belong here, but the "
            f"columns of numbers count {len(columns)}{listed}; head two columns with time and "
            "factor, and with decimal commas, separate the columns by semicolons"
        )
    return sheet.numbers(columns)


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
