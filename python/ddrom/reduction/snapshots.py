"""The snapshots of one or more cases, streamed in blocks."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats, Indices
from ddrom.case.window import Window
from ddrom.foam.store import FieldInfo, TimeFolder


class Snapshots:
    """The cases' snapshots, numbered one case after another."""

    def __init__(self, windows: Sequence[Window]) -> None:
        self.windows = tuple(windows)
        self.mesh = windows[0].mesh
        ends = [0, *accumulate(len(window.folders) for window in windows)]
        #: The numbers that belong to each case.
        self.spans = tuple(slice(begin, end) for begin, end in pairwise(ends))
        self._places = [(case, folder) for case, w in enumerate(windows) for folder in w.folders]
        self._infos: dict[tuple[int, str], FieldInfo] = {}

    def __len__(self) -> int:
        return len(self._places)

    def holding(self, name: str) -> Indices:
        """The numbers of the snapshots that have a field."""
        held = [set(window.folders_with(name)) for window in self.windows]
        return np.flatnonzero([folder in held[case] for case, folder in self._places])

    def all_hold(self, name: str) -> bool:
        return all(len(w.folders_with(name)) == len(w.folders) for w in self.windows)

    def info(self, name: str, number: int = 0) -> FieldInfo:
        case, folder = self._places[number]
        if (case, name) not in self._infos:
            self._infos[case, name] = self.windows[case].describe(name, folder)
        return self._infos[case, name]

    def shape(self, name: str, number: int = 0) -> tuple[int, int]:
        return self.windows[0].shape(self.info(name, number))

    def read(self, name: str, numbers: Indices, out: Floats | None = None) -> Floats:
        """The snapshots with these ascending numbers."""
        if out is None:
            out = np.zeros((len(numbers), *self.shape(name, numbers[0])))
        for window, span in zip(self.windows, self.spans, strict=True):
            first, last = np.searchsorted(numbers, [span.start, span.stop])
            if first < last:
                folders: list[TimeFolder] = [self._places[n][1] for n in numbers[first:last]]
                window.read(name, self.info(name, numbers[first]), folders, out[first:last])
        return out


class Stream:
    """One field's snapshots, as often as they are iterated over. Blocks share one buffer."""

    def __init__(
        self, snapshots: Snapshots, name: str, block_bytes: int, numbers: Indices | None = None
    ) -> None:
        self.mesh, self.name = snapshots.mesh, name
        self._snapshots = snapshots
        self.numbers = np.arange(len(snapshots)) if numbers is None else numbers
        self.shape = snapshots.shape(name, self.numbers[0])
        # Blocks are sums over ranks, so all ranks must cut them alike.
        rows = min(self.mesh.ranks.each(block_bytes // (8 * self.shape[0] * self.shape[1])))
        self._buffer = np.zeros((min(max(rows, 1), len(self)), *self.shape))
        self._passes = 0

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[tuple[Indices, Floats]]:
        """Each block's snapshot numbers and fields."""
        self._passes += 1
        rows = len(self._buffer)
        for begin in range(0, len(self), rows):
            numbers = self.numbers[begin : begin + rows]
            block = self._buffer[: len(numbers)]
            if rows < len(self) or self._passes == 1:
                self._snapshots.read(self.name, numbers, block)
                stage = f"Reading {self.name}, pass {self._passes}"
                _progress.report(stage, begin + len(numbers), len(self))
            yield numbers, block
