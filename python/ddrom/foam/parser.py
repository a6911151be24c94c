"""The compiled parser, and what it needs from Python: zlib, regular expressions, token types."""

import os
import re
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddrom import _core
from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.foam.tokens import Quoted, Unevaluated, Units

#: The most that one gzipped file may inflate to.
MAX_INFLATED_BYTES = 16 << 30

_POSIX_CLASSES = {
    "[:alpha:]": "a-zA-Z",
    "[:digit:]": "0-9",
    "[:alnum:]": "a-zA-Z0-9",
    "[:upper:]": "A-Z",
    "[:lower:]": "a-z",
    "[:xdigit:]": "0-9a-fA-F",
    "[:space:]": r"\s",
}

read_field = _core.foam.read_field


def encode(text: str) -> bytes:
    """The bytes that a name had in its file, whatever their encoding."""
    return text.encode("utf-8", "surrogateescape")


@lru_cache(maxsize=1024)
def matches(pattern: str, name: str) -> bool:
    """Whether a quoted key applies to `name`. One that is no valid pattern is a plain name."""
    for posix, characters in _POSIX_CLASSES.items():
        pattern = pattern.replace(posix, characters)
    try:
        return re.fullmatch(pattern, name) is not None
    except (re.error, OverflowError, RecursionError):
        return pattern == name


class Host:
    """Called by the compiled parser for the files of one case."""

    quoted = Quoted
    units = Units
    unevaluated = Unevaluated
    matches = staticmethod(matches)

    def __init__(self, root: Path) -> None:
        self.root = os.fsencode(root.absolute())
        folders = (("FOAM_CONFIG_ETC", ""), ("FOAM_ETC", ""), ("WM_PROJECT_DIR", "/etc"))
        self.etc_folders = [
            os.fsencode(os.environ[name] + tail) for name, tail in folders if name in os.environ
        ]

    @staticmethod
    def inflate(packed: bytes, path: str) -> bytes:
        members, room = [], MAX_INFLATED_BYTES
        while packed[:2] == b"\x1f\x8b":
            stream = zlib.decompressobj(wbits=31)
            try:
                members.append(stream.decompress(packed, room + 1))
            except zlib.error as error:
                raise CaseError(f"{path}: the gzip data are damaged ({error})") from None
            room -= len(members[-1])
            if room < 0:
                raise CaseError(f"{path}: inflates past the limit of {MAX_INFLATED_BYTES} bytes")
            if not stream.eof:
                raise CaseError(f"{path}: the file is cut off inside its gzip data")
            packed = stream.unused_data
        return b"".join(members)

    @staticmethod
    def numbers(items: Floats, count: int, element: str) -> NDArray[Any]:
        """A `List<element>`. For `N{value}` there is one item, and the result takes no memory."""
        dtype = {"label": np.int64, "bool": np.bool_}.get(element, np.float64)
        with np.errstate(invalid="ignore"):
            return np.broadcast_to(items.astype(dtype, copy=False), (count, items.shape[1]))


def open_file(path: Path, root: Path) -> Any:
    """The file at `path` or `path.gz`, loaded but not yet parsed."""
    return _core.foam.File(Host(root), os.fsencode(path))


def read_bytes(path: Path, size: int | None = None) -> bytes:
    """The first `size` bytes of the file at `path` or `path.gz`."""
    if not path.exists():
        return Host.inflate(Path(f"{path}.gz").read_bytes(), str(path))[:size]
    with path.open("rb") as file:
        return file.read(size)


def exists(path: Path | str) -> bool:
    """Whether the file is there, plain or gzipped."""
    return os.access(path, os.F_OK) or os.access(f"{path}.gz", os.F_OK)
