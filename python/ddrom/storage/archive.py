"""Dataclasses of numbers, text and arrays in one HDF5 file, written whole or not at all.

The arrays are datasets, and a JSON manifest holds all else. Everything has a checksum.
"""

import dataclasses
import io
import json
import os
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import h5py
import numpy as np

from ddrom._arrays import Floats
from ddrom._drafts import drafted
from ddrom._errors import ModelFileError

T = TypeVar("T")

FORMAT, VERSION = "ddrom", 1
_CHUNK_BYTES = 1 << 20


@dataclasses.dataclass(frozen=True)
class RowByRow:
    """Stands for an array that is too large to hold, and is written as its rows arrive."""

    shape: tuple[int, ...]
    rows: Iterable[Floats]


class _Sink(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file cleanly after one."""

    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except BaseException as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        return 0 if self.failure else super().truncate(size)

    def check(self) -> None:
        if self.failure:
            raise self.failure


def _store(file: h5py.File, sink: _Sink, place: str, array: np.ndarray | RowByRow) -> None:
    dtype = array.dtype if isinstance(array, np.ndarray) else np.dtype(float)
    if 0 in array.shape:
        file.create_dataset(place, array.shape, dtype)
        return
    chunks, room = [], _CHUNK_BYTES // dtype.itemsize
    for length in reversed(array.shape):
        chunks.append(max(1, min(length, room)))
        room //= length
    if isinstance(array, RowByRow):
        chunks[-1] = 1
    dataset = file.create_dataset(
        place, array.shape, dtype, chunks=tuple(chunks[::-1]), fletcher32=True
    )
    for index, row in enumerate(array.rows) if isinstance(array, RowByRow) else [(..., array)]:
        dataset[index] = row
        sink.check()


def _flatten(value: Any, place: str, arrays: dict[str, Any]) -> Any:
    """Plain data for the manifest. An array is replaced by the name of its dataset."""
    if isinstance(value, np.ndarray | RowByRow):
        arrays[place] = value
        return place
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        names = {key: quote(key, safe="").replace(".", "%2E") for key in value}
        return {key: _flatten(item, f"{place}/{names[key]}", arrays) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_flatten(item, f"{place}/{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(data: Any, kind: Any, file: h5py.File) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if data is None else _rebuild(data, arguments[0], file)
    if np.ndarray in (kind, origin) or getattr(origin, "__name__", "") == "NDArray":
        return file[data][()]
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _rebuild(item, hints[name], file) for name, item in data.items()})
    if origin is tuple:
        return tuple(_rebuild(item, arguments[0], file) for item in data)
    if origin in (dict, Mapping):
        return {key: _rebuild(item, arguments[1], file) for key, item in data.items()}
    return data


def write(path: Path, kind: str, content: object) -> None:
    arrays: dict[str, Any] = {}
    manifest = json.dumps(_flatten(content, "", arrays), indent=1).encode()
    arrays["/manifest"] = np.frombuffer(manifest, dtype=np.uint8)
    with drafted(path, ModelFileError) as draft:
        if path.exists() and not path.is_file():
            raise ModelFileError(f"cannot write {path}: it exists and is not an ordinary file")
        with _Sink(draft, "x+") as sink:
            try:
                with h5py.File(sink, "w", libver=("v110", "v110")) as file:
                    file.attrs.update(
                        format=np.bytes_(FORMAT), version=VERSION, kind=np.bytes_(kind)
                    )
                    for place, array in arrays.items():
                        _store(file, sink, place, array)
            finally:
                sink.check()
            os.fsync(sink.fileno())


class Archive:
    """An open file of a version that this ddrom reads."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self._file = file
        if bytes(np.bytes_(file.attrs.get("format", b""))) != FORMAT.encode():
            raise ModelFileError(f"{path} is an HDF5 file, but ddrom did not write it")
        if (version := int(file.attrs["version"])) > VERSION:
            raise ModelFileError(
                f"{path} has format version {version}, and this ddrom reads up to {VERSION}; "
                "upgrade ddrom"
            )
        self.kind = bytes(file.attrs["kind"]).decode()

    def read(self, kind: type[T]) -> T:
        return _rebuild(json.loads(self._file["manifest"][()].tobytes()), kind, self._file)


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """Whatever goes wrong inside is taken for damage to the file."""
    try:
        with path.open("rb") as file:
            signature = file.read(8)
    except OSError as error:
        raise ModelFileError(f"cannot read {path}: {error.strerror}") from error
    if signature != b"\x89HDF\r\n\x1a\n":
        raise ModelFileError(f"{path} is not a ddrom model file: it is not HDF5")
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield Archive(path, file)
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise ModelFileError(f"{path} is damaged or cut off: {error}") from error
