"""The cores and the memory that this process may use."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from ddrom._ranks import world

T = TypeVar("T")
R = TypeVar("R")

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _numbers(path: str) -> list[int]:
    """The whole numbers in a system file; none if it is missing or says `max`."""
    try:
        return [int(word) for word in Path(path).read_text().split()]
    except (OSError, ValueError):
        return []


def _free_cores() -> int:
    cores = os.cpu_count() or 1
    if quota := _numbers("/sys/fs/cgroup/cpu.max"):
        cores = min(cores, -(-quota[0] // quota[1]))
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cores
    return max(1, min(allowed, cores // world().on_this_machine))


def thread_count() -> int:
    for name in _THREAD_VARIABLES:
        setting = os.environ.get(name, "").split(",")[0].strip()
        if setting.isdecimal() and int(setting) > 0:
            return min(int(setting), _free_cores()) if world().count > 1 else int(setting)
    return _free_cores()


def free_memory() -> int:
    """Bytes that this rank can take without swapping."""
    page = os.sysconf("SC_PAGE_SIZE")
    free = page * os.sysconf("SC_PHYS_PAGES")
    if (report := Path("/proc/meminfo")).exists():
        for line in report.read_text().splitlines():
            if line.startswith("MemAvailable:"):
                free = int(line.split()[1]) * 1024
    for limit in _numbers("/sys/fs/cgroup/memory.max"):
        free = min(free, limit - resident_memory())
    return free // world().on_this_machine


def resident_memory() -> int:
    pages = _numbers("/proc/self/statm")
    return pages[1] * os.sysconf("SC_PAGE_SIZE") if pages else 0


@cache
def _blas_libraries() -> Any:
    # SciPy's BLAS must be loaded before the libraries are listed.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold NumPy's and SciPy's BLAS to one thread each: ddrom's own threads share the work."""
    with _blas_libraries().limit(limits=1, user_api="blas"):
        yield


_worker = threading.local()


def abandoned() -> bool:
    """Whether the `threaded_map` that started this thread has been interrupted."""
    return hasattr(_worker, "stop") and _worker.stop.is_set()


def threaded_map(task: Callable[[T], R], items: Iterable[T], threads: int) -> list[R]:
    items = list(items)
    if threads == 1 or len(items) < 2 or hasattr(_worker, "stop"):
        return [task(item) for item in items]
    stop = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "stop", stop))
    try:
        return list(pool.map(task, items))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
