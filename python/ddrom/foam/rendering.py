"""Plain data back to the text of a dictionary, with lists of numbers in ASCII or binary."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddrom.foam.parser import encode
from ddrom.foam.tokens import Quoted, Unevaluated, Units, Value

_ELEMENTS = {1: "scalar", 2: "vector2D", 3: "vector", 6: "symmTensor", 9: "tensor"}
_WORD = re.compile(r'[^\x00-\x20"\'/;{}()\[\]\\$#]+')


def name_token(name: str) -> str:
    """A name as one token that reads back as itself: a word if it can be, else a string."""
    # Balanced parentheses belong to a word, as in `grad(p)`.
    flat = name
    while (shorter := re.sub(r"(?<=.)\(([^()]*)\)", r"_\1", flat)) != flat:
        flat = shorter
    if _WORD.fullmatch(flat) and not re.fullmatch(r"[-+.0-9][-+.0-9eE]*", name):
        return str(name)
    if re.search(r"[\\\n\r]", name):
        raise ValueError(f"the name {name!r} cannot be written to a dictionary")
    return Quoted(name)


def header(class_name: str, name: str, *, binary: bool = False, note: str = "") -> bytes:
    entries: dict[str, Value] = {"version": 2.0, "format": "binary" if binary else "ascii"}
    if binary:
        entries["arch"] = Quoted("LSB;label=32;scalar=64")
    if note:
        entries["note"] = Quoted(note)
    entries |= {"class": class_name, "object": name_token(name)}
    return render_entries({"FoamFile": entries}) + b"\n"


def binary_list(array: NDArray[Any]) -> bytes:
    """A list with its size, in the arch that `header` declares."""
    dtype = {"f": "<f8", "b": "u1"}.get(array.dtype.kind, "<i4")
    data = np.ascontiguousarray(array, dtype).tobytes()
    return b"\n%d\n(%b)" % (len(array), data) if len(array) else b"0"


def _render_array(array: NDArray[Any], binary: bool) -> bytes:
    width = array.shape[1]
    element = {"i": "label", "b": "bool"}.get(array.dtype.kind) or _ELEMENTS.get(width, "scalar")
    prefix = f"List<{element}> ".encode()
    repeated = len(array) > 1 and array.strides[0] == 0
    if binary and not repeated:
        return prefix + binary_list(array)
    rows = (array[:1] if repeated else array) * 1  # Booleans become 0 and 1.
    items = b"\n".join(render(row if width > 1 else row[0]) for row in rows.tolist())
    return prefix + (b"%d{%b}" if repeated else b"%d\n(\n%b\n)") % (len(array), items)


def render(value: Value, *, binary: bool = False, indent: int = 0) -> bytes:
    """One value, or the several of a tuple."""
    if isinstance(value, Quoted):
        return b'"' + encode(value.replace('"', '\\"')) + b'"'
    if isinstance(value, Units):
        return b"[" + encode(value) + b"]"
    if isinstance(value, str):
        return encode(value)
    if isinstance(value, np.ndarray):
        return _render_array(value, binary)
    if isinstance(value, Mapping):
        body = render_entries(value, binary=binary, indent=indent + 4)
        return b"{\n" + body + b" " * indent + b"}"
    if isinstance(value, list | tuple):
        parts = [render(item, binary=binary, indent=indent) for item in value]
        if isinstance(value, tuple):
            return b" ".join(parts)
        return b"(" + (b"\n" if len(parts) > 9 else b" ").join(parts) + b")"
    return str(value).encode()


def render_entries(entries: Mapping[str, Value], *, binary: bool = False, indent: int = 0) -> bytes:
    lines = []
    margin = b" " * indent
    for key, value in entries.items():
        text = render(value, binary=binary, indent=indent)
        if isinstance(key, Unevaluated):
            lines.append(margin + render(key))
        elif isinstance(value, Mapping):
            lines.append(margin + render(key) + b"\n" + margin + text)
        else:
            lines.append(margin + render(key).ljust(15) + b" " + text + b";")
    return b"".join(line + b"\n" for line in lines)


def as_text(value: Value) -> str:
    return render(value).decode("utf-8", "surrogateescape")
