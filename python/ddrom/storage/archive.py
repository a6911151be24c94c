"""A tree of numbers, text and arrays in one HDF5 file, written whole or not at all.

The arrays are datasets, and a JSON manifest holds all else. Everything has a checksum.
"""

import dataclasses
import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np

from ddrom._arrays import Floats
from ddrom._drafts import drafted
from ddrom._errors import ModelFileError

FORMAT, VERSION = "ddrom", 2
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


def _child(place: str, key: str) -> str:
    return f"{place}/{quote(key, safe='', errors='surrogateescape').replace('.', '%2E')}"


def _flatten(value: Any, place: str, arrays: dict[str, Any]) -> Any:
    """Plain data for the manifest. An array is replaced by the name of its dataset."""
    if isinstance(value, np.ndarray | RowByRow):
        arrays[place] = value
        return place
    if isinstance(value, Mapping):
        return {key: _flatten(item, _child(place, key), arrays) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_flatten(item, f"{place}/{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(data: Any, place: str, file: h5py.File) -> Any:
    """The inverse of `_flatten`. An array is the one text that is its own place in the tree."""
    if isinstance(data, dict):
        return {key: _rebuild(item, _child(place, key), file) for key, item in data.items()}
    if isinstance(data, list):
        return [_rebuild(item, f"{place}/{index}", file) for index, item in enumerate(data)]
    return file[data][()] if data == place else data


def write(path: Path, kind: str, content: Mapping[str, Any]) -> None:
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
        self.version = version = int(file.attrs["version"])
        if version > VERSION:
            raise ModelFileError(
                f"{path} has format version {version}, and this ddrom reads up to {VERSION}; "
                "upgrade ddrom"
            )
        self.kind = bytes(file.attrs["kind"]).decode()

    def read(self) -> dict[str, Any]:
        return _rebuild(json.loads(self._file["manifest"][()].tobytes()), "", self._file)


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
        # Through a file object, since HDF5 refuses a name that it has open with other flags.
        with path.open("rb") as source, h5py.File(source, "r") as file:
            yield Archive(path, file)
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise ModelFileError(f"{path} is damaged or cut off: {error}") from error
