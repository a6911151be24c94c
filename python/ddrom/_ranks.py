"""The processes of a run: one, or those that a launcher such as `mpiexec` or `srun` started."""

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

#: The innermost launcher comes first: `mpiexec` may start its helpers through `srun`. A batch
#: script has SLURM_NTASKS too, but is one process.
_TASK_COUNTS = (
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "JSM_NAMESPACE_SIZE",
    "FLUX_JOB_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
#: Of launchers that may tell a task its rank, but not how many there are.
_TASK_RANKS = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")
_SHARED = "_raised_on_every_rank"


@dataclass(frozen=True)
class Ranks:
    """Every method is collective."""

    count: int = 1
    index: int = 0
    on_this_machine: int = 1
    communicator: Any = None
    #: How many may run on a core that this one may run on.
    on_these_cores: int = 1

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


def allowed_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _launch() -> tuple[str, int]:
    """The variable that tells of a launcher, if any, and the fewest tasks that it means."""
    for name in (*_TASK_COUNTS, *_TASK_RANKS):
        if (value := os.environ.get(name, "")).isdecimal():
            return name, int(value) + (name in _TASK_RANKS)
    return "", 1


@cache
def world() -> Ranks:
    """All ranks of this run. MPI is loaded only where there may be several."""
    variable, tasks = _launch()
    if tasks <= 1 and variable not in _TASK_RANKS and "mpi4py.MPI" not in sys.modules:
        return SERIAL

    def apart(cause: str) -> Error:
        return Error(
            f"this is one of several tasks ({variable}={os.environ[variable]}), but {cause}. Or "
            f"start one task; if they are meant to work apart, set {_TASK_COUNTS[0]}=1 in each"
        )

    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if tasks <= 1:
            return SERIAL
        raise apart(f"MPI cannot be loaded ({error}). Install mpi4py, the extra `mpi`") from error
    if MPI.COMM_WORLD.size == 1:
        if tasks <= 1:
            return SERIAL
        raise apart(
            f"mpi4py's {MPI.get_vendor()[0]} finds no other. Use the launcher of that MPI "
            "library, or `srun --mpi=pmix` or `--mpi=pmi2`"
        )
    communicator, cores = MPI.COMM_WORLD.Dup(), allowed_cores()
    neighbours = communicator.Split_type(MPI.COMM_TYPE_SHARED).allgather(cores)
    rivals = sum(bool(cores & theirs) for theirs in neighbours)
    ranks = Ranks(communicator.size, communicator.rank, len(neighbours), communicator, rivals)
    show = sys.excepthook

    def end_all(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        ranks.fail(error, lambda: show(kind, error, trace))

    sys.excepthook = end_all
    return ranks
