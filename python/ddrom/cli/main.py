"""The entry point: runs one command, and turns what goes wrong into one message."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from ddrom._errors import Error
from ddrom.cli import terminal
from ddrom.cli.parser import UsageError, make_parser

#: As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def _parse(argv: Sequence[str] | None) -> Namespace | None:
    parser = make_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return None
    return arguments


def _execute(arguments: Namespace) -> None:
    from ddrom._ranks import world

    ranks = world()
    with ranks.failing_together():
        if ranks.count > 1 and arguments.command != "build":
            raise Error(
                f"only `ddrom build` runs under MPI; start `{arguments.command}` without it"
            )
    command = import_module(f"ddrom.cli.{arguments.command}")
    with terminal.attending(speaks=ranks.index == 0):
        result = command.execute(arguments)
    if ranks.index == 0:
        print(result.as_json() if arguments.json else terminal.printable(result.text))


def _fail(error: BaseException, message: str) -> None:
    """Say it once, however many ranks there are, and leave none of them waiting."""
    from ddrom._ranks import SERIAL, world

    try:
        ranks = world()
    except Error:
        ranks = SERIAL
    if not isinstance(error, UsageError):
        ranks.fail(error, lambda: terminal.say(message))
    elif ranks.index == 0:
        terminal.say(message)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try fewer modes, a smaller --memory or a shorter run"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _discard_output() -> None:
    """Python flushes once more as it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    terminal.never_fail_to_encode()
    try:
        try:
            if arguments := _parse(argv):
                _execute(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except KeyboardInterrupt as interruption:
        # A half-imported NumPy cannot be imported again, and without MPI no rank is waiting.
        if "mpi4py.MPI" in sys.modules:
            _fail(interruption, "ddrom: interrupted")
        else:
            terminal.say("ddrom: interrupted")
        return _INTERRUPTED
    except (Error, ValueError, OSError, MemoryError) as error:
        _fail(error, f"ddrom: error: {_cause(error)}")
        return 2 if isinstance(error, UsageError) else 1
    return 0
