"""`ddrom build`: reduce, fit, validate and save."""

import time
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np

from ddrom import _arguments
from ddrom._errors import ModelFileError, ModelWarning
from ddrom._ranks import world
from ddrom.case.case import Case
from ddrom.case.window import describe_span
from ddrom.cli import outputs
from ddrom.cli.inputs import open_case
from ddrom.cli.parser import REDUCTION_MODES
from ddrom.cli.result import Result, command_line, paragraphs
from ddrom.closures.automatic import LEAST_SNAPSHOTS
from ddrom.closures.choice import ClosureChoice
from ddrom.model.model import Model
from ddrom.model.reduction import Reduction, reduce
from ddrom.model.verdict import is_good
from ddrom.reduction.data import Run
from ddrom.report import access
from ddrom.storage import archive
from ddrom.system.start_up import end_of_spike, end_of_start_up

#: These closures use no modes beyond the model's own.
_SELF_CONTAINED = {"auto", "none", "residual"}


def reduction_modes(arguments: Namespace) -> int:
    counts = [arguments.modes, arguments.pressure_modes, arguments.supremizer_modes]
    least = max(count or 1 for count in counts)
    if arguments.reduction_modes:
        return max(least, arguments.reduction_modes)
    if arguments.modes and _SELF_CONTAINED.issuperset(arguments.closure or ()):
        return least
    return max(least, REDUCTION_MODES)


def _rank(pairs: list[tuple[str, int]] | None) -> int | dict[str, int] | None:
    ranks = dict(pairs or ())
    if "" in ranks and len(pairs or ()) > 1:
        raise ValueError("--rank takes one number for all closures, or NAME=N for each")
    return ranks.get("", ranks or None)


def _is_model(path: Path) -> bool:
    try:
        with archive.opened(path) as file:
            return file.kind == "model"
    except ModelFileError:
        return False


def _check_options(arguments: Namespace) -> None:
    """What `Reduction.model` would refuse only after the reduction."""
    ClosureChoice(arguments.closure or "auto", arguments.formulation, _rank(arguments.rank))
    if arguments.penalty is not None and (arguments.operators != "paper" or arguments.penalty < 0):
        raise ValueError("--penalty is for --operators paper, and must be zero or more")
    if arguments.supremizer_modes and arguments.formulation != "sup":
        raise ValueError("--supremizer-modes is for --formulation sup")


def _check_train(train: list[float] | None, case: Case) -> None:
    if train and len(times := case.times) and max(train[0], times[0]) >= min(train[1], times[-1]):
        raise ValueError(
            f"--train {train[0]:g} {train[1]:g} is no span within {case.path}, which has "
            f"{describe_span(times)}"
        )


def _built(arguments: Namespace, cases: list[Case]) -> tuple[Reduction, Model]:
    reduction = reduce(
        cases,
        modes=reduction_modes(arguments),
        operators=arguments.operators,
        supremizers=arguments.supremizers,
        memory=arguments.memory,
    )
    # Only the final model's warnings are told.
    with (
        world().failing_together(),
        warnings.catch_warnings(action="ignore", category=ModelWarning),
    ):
        return reduction, reduction.model(
            arguments.modes,
            pressure_modes=arguments.pressure_modes,
            supremizer_modes=arguments.supremizer_modes,
            formulation=arguments.formulation,
            closure=arguments.closure or "auto",
            train=arguments.train,
            scheme=arguments.scheme,
            penalty=arguments.penalty,
            rank=_rank(arguments.rank),
        )


def _later_starts(arguments: Namespace, model: Model) -> list[float | None]:
    """For each case, the end of a start-up that spoils the model, unless the user set a window."""
    errors = (model.summary.error, model.summary.training_error)
    good = all(error and is_good(np.array([error["U"], error["p"]])) for error in errors)
    if good or arguments.start is not None or arguments.train:
        return [None] * len(arguments.cases)
    return [_later_start(run) for run in access.reduced_of(model).runs]


def _later_start(run: Run) -> float | None:
    start = end_of_start_up(run)
    if start is None and len(run.times) >= 2 * LEAST_SNAPSHOTS:
        return end_of_spike(run)
    return start


def _start_up_note(cases: list[Case], starts: list[float | None]) -> str:
    pairs = zip(cases, starts, strict=True)
    ends = [f"t = {start:.8g} in {case.path.name}" for case, start in pairs if start is not None]
    return (
        f"The start-up spoils the model, so it is left out up to {', '.join(ends)}. "
        f"--start {min(case.times[0] for case in cases):.8g} keeps it."
    )


def execute(arguments: Namespace) -> Result:
    began, ranks = time.perf_counter(), world()
    cases = [open_case(path, arguments) for path in arguments.cases]
    output = arguments.output or outputs.default_place("model.h5", [case.path for case in cases])
    with ranks.failing_together():
        _check_options(arguments)
        for case in cases:
            _check_train(arguments.train, case)
        if ranks.index == 0:
            outputs.check_file(output, arguments.overwrite, "model", _is_model)
            if arguments.write_modes:
                outputs.check_case(arguments.write_modes, arguments.overwrite)

    reduction, model = _built(arguments, cases)
    starts, note = ranks.each(_later_starts(arguments, model))[0], ""
    if any(start is not None for start in starts):
        del reduction, model  # The second reduction needs their memory.
        _arguments.warn(note := _start_up_note(cases, starts))
        pairs = zip(arguments.cases, starts, strict=True)
        reduction, model = _built(arguments, [open_case(p, arguments, start=t) for p, t in pairs])
    for warning in model.summary.warnings:
        _arguments.warn(warning)

    with ranks.failing_together():
        if ranks.index == 0:
            output.parent.mkdir(parents=True, exist_ok=True)
    # The modes go first, because the model may be meant to lie in their folder.
    if arguments.write_modes:
        reduction.write(arguments.write_modes, overwrite=True)
    model.save(output)

    seconds, (start, end) = time.perf_counter() - began, model.summary.window
    # Only a flow that repeats can be expected to hold past its window.
    further = ("--end", f"{start + 5 * (end - start):.6g}") if model.summary.period else ()
    written = f"{output} and {arguments.write_modes}" if arguments.write_modes else output
    text = paragraphs(
        str(model.summary),
        note,
        f"Wrote {written} in {seconds:.1f} s. Next:\n"
        f"  {command_line('report', output, *arguments.cases)}\n"
        f"  {command_line('run', output, *further)}",
    )
    data = {"model": output, "modes_case": arguments.write_modes, "seconds": seconds}
    return Result(text, data | {"start_up_ends": starts, "summary": model.summary})
