"""The processes of a run: one, or those that `mpiexec` started."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from types import TracebackType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ddrom._arrays import Floats
from ddrom._errors import Error

T = TypeVar("T")

_LAUNCHER_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")
_SHARED = "_raised_on_every_rank"


@dataclass(frozen=True)
class Ranks:
    """Every method is collective."""

    count: int = 1
    index: int = 0
    on_this_machine: int = 1
    communicator: Any = None

    def sum(self, values: ArrayLike) -> Floats:
        local = np.array(values, dtype=float, order="C")
        if self.count == 1:
            return local
        total = np.empty_like(local)
        self.communicator.Allreduce(local, total)
        return total

    def each(self, value: T) -> list[T]:
        """Every rank's value."""
        return [value] if self.count == 1 else self.communicator.allgather(value)

    def to_first(self, value: T) -> list[T]:
        """Every rank's value on the first rank, and nothing on the others."""
        return [value] if self.count == 1 else self.communicator.gather(value) or []

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """Around work that is not collective: if it fails on one rank, it raises on all."""
        if self.count == 1:
            yield
            return
        failure: Exception | None = None
        try:
            yield
        except (Error, OSError, ValueError) as error:
            failure = error
        for first in self.each(failure):
            if first is not None:
                setattr(first, _SHARED, True)
                # The others hold a copy; chained to the original, it would be told twice.
                raise first from None

    def fail(self, error: BaseException, report: Callable[[], object]) -> None:
        """Have `report()` called once for `error`, and leave no other rank waiting."""
        if self.count > 1 and not getattr(error, _SHARED, False):
            self._abort_after(report)
        elif self.index == 0:
            report()

    def _abort_after(self, report: Callable[[], object]) -> None:
        # Where several ranks fail alike, the lowest reports and its abort ends the others.
        time.sleep(min(0.5 * self.index, 2.0))
        report()
        sys.stderr.flush()
        self.communicator.Abort(1)


SERIAL = Ranks()


def _launched() -> bool:
    if "mpi4py.MPI" in sys.modules or "PMIX_RANK" in os.environ:
        return True
    return any(os.environ.get(name, "1") != "1" for name in _LAUNCHER_SIZES)


@cache
def world() -> Ranks:
    """All ranks of this run. MPI is loaded only under a launcher."""
    if not _launched():
        return SERIAL
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise Error(f"running under MPI needs mpi4py (the extra `mpi`): {error}") from error
    if MPI.COMM_WORLD.size == 1:
        return SERIAL
    communicator = MPI.COMM_WORLD.Dup()
    neighbours = communicator.Split_type(MPI.COMM_TYPE_SHARED).size
    ranks = Ranks(communicator.size, communicator.rank, neighbours, communicator)
    show = sys.excepthook

    def end_all(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        ranks.fail(error, lambda: show(kind, error, trace))

    sys.excepthook = end_all
    return ranks
