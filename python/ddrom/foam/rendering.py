"""Plain data back to the text of a dictionary, with lists of numbers in ASCII or binary."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddrom.foam.parser import encode
from ddrom.foam.tokens import Quoted, Unevaluated, Units, Value

_ELEMENTS = {1: "scalar", 2: "vector2D", 3: "vector", 6: "symmTensor", 9: "tensor"}
_WORD = re.compile(r'[^\x00-\x20"\'/;{}()\[\]\\$#]+')


class Binary(NamedTuple):
    """The sizes of the numbers in a binary file, in bits."""

    label: int = 32
    scalar: int = 64

    def pack(self, array: NDArray[Any]) -> bytes:
        dtypes = {"f": f"<f{self.scalar // 8}", "b": "u1"}
        return array.astype(dtypes.get(array.dtype.kind, f"<i{self.label // 8}")).tobytes()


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


def header(class_name: str, name: str, *, binary: Binary | None = None, note: str = "") -> bytes:
    entries: dict[str, Value] = {"version": 2.0, "format": "binary" if binary else "ascii"}
    if binary:
        entries["arch"] = Quoted(f"LSB;label={binary.label};scalar={binary.scalar}")
    if note:
        entries["note"] = Quoted(note)
    entries |= {"class": class_name, "object": name_token(name)}
    return render_entries({"FoamFile": entries}) + b"\n"


def render_list(array: NDArray[Any], binary: Binary | None) -> bytes:
    """A list with its size. Each row of `array` is an item."""
    if binary:
        return b"\n%d\n(%b)" % (len(array), binary.pack(array)) if len(array) else b"0"
    rows = (array * 1).reshape(len(array), -1 if array.size else 1)  # Booleans become 0 and 1.
    item = "(" + " ".join(["%r"] * rows.shape[1]) + ")\n" if rows.shape[1] > 1 else "%r\n"
    return f"{len(rows)}\n(\n{item * len(rows) % tuple(rows.ravel().tolist())})".encode()


def _render_array(array: NDArray[Any], binary: Binary | None) -> bytes:
    width = array.shape[1]
    element = {"i": "label", "b": "bool"}.get(array.dtype.kind) or _ELEMENTS.get(width, "scalar")
    prefix = f"List<{element}> ".encode()
    if len(array) > 1 and array.strides[0] == 0:
        item = (array[0] * 1).tolist()
        return prefix + b"%d{%b}" % (len(array), render(item if width > 1 else item[0]))
    return prefix + render_list(array, binary)


def render(value: Value, *, binary: Binary | None = None, indent: int = 0) -> bytes:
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


def render_entries(
    entries: Mapping[str, Value], *, binary: Binary | None = None, indent: int = 0
) -> bytes:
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
