"""Files that appear whole or not at all, and CSV in which a name stays text."""

import csv
import hashlib
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

import numpy as np

from ddrom._arrays import Floats
from ddrom._drafts import drafted
from ddrom._errors import Error

_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_STEM = 120


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    with drafted(path, Error) as draft:
        draft.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file


def write_file(path: Path, content: bytes | str) -> None:
    with whole_file(path) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


def file_stem(name: str) -> str:
    """One harmless part of a file name, and another for another name."""
    stem = quote(name, safe="", errors="surrogateescape")
    if len(stem) <= _LONGEST_STEM:
        return stem
    return f"{stem[:_LONGEST_STEM]}-{hashlib.sha256(stem.encode()).hexdigest()[:8]}"


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run it.
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    return value


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_records(path: Path, records: Sequence[Mapping[str, object]]) -> None:
    """A row a record. What a record lacks, or holds as `None` or not finite, is left blank."""
    names = list(dict.fromkeys(name for record in records for name in record))
    write_file(path, _lines([names, *(map(record.get, names) for record in records)]))


def write_columns(path: Path, columns: Mapping[str, Floats]) -> None:
    """For long histories, which hold numbers only."""
    with whole_file(path) as file:
        file.write(_lines([columns]).encode(errors="replace"))
        np.savetxt(file, np.column_stack(list(columns.values())), fmt="%.12g", delimiter=",")
