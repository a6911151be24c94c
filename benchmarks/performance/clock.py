"""Wall-clock times."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(task: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least time of some runs, and the last result."""
    least = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = task()
        least = min(least, time.perf_counter() - start)
    return least, result
