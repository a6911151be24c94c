"""Standard error: progress bars, warnings and errors."""

import io
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ddrom import _progress
from ddrom._errors import ModelWarning

#: Where there is no terminal, a line of progress is written at most this often.
_SECONDS_BETWEEN_LINES = 5.0


def never_fail_to_encode() -> None:
    """A file's name need not be valid in the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def _bars() -> Iterator[_progress.Listener]:
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    with bars:
        tasks = [bars.add_task("Working", total=None)]

        def show(stage: str, done: int, total: int) -> None:
            # Between stages the bar pulses. Rich has no way back to that but a new task.
            description = printable(stage) if done < total else "Working"
            if description != bars.tasks[0].description:
                bars.remove_task(tasks.pop())
                tasks.append(bars.add_task(description, total=total if done < total else None))
            bars.update(tasks[0], completed=done)

        yield show


@contextmanager
def _lines() -> Iterator[_progress.Listener]:
    last = time.monotonic()

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(f"{stage}: {100 * done // max(total, 1)} %")

    yield show


@contextmanager
def attending(speaks: bool) -> Iterator[None]:
    """Shows progress, and each warning once, unless another rank `speaks` instead."""
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if speaks and str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings(), (_bars if speaks and sys.stderr.isatty() else _lines)() as show:
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show_warning
        with _progress.listening(show if speaks else lambda *_: None):
            yield
