"""What a command gives: text for people, and the same as data for programs."""

import dataclasses
import json
import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


@dataclasses.dataclass(frozen=True)
class Result:
    text: str
    data: Any

    def as_json(self) -> str:
        """Strict JSON: a number that is not finite becomes null."""
        return json.dumps(_plain(self.data), indent=2, allow_nan=False)


def aligned(rows: Iterable[Sequence[str]], numbers: bool = False) -> str:
    """Columns of text. With `numbers`, all but the first are set flush right."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if numbers and column else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in table
    )


def paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def command_line(*words: str | Path) -> str:
    """A command that can be pasted into a shell, whatever the paths are called."""
    texts = [f"./{w}" if isinstance(w, Path) and str(w).startswith("-") else str(w) for w in words]
    return shlex.join(["ddrom", *texts])
