"""Point ddrom at OpenFOAM's tutorials: ``python -m benchmarks.tutorials DATA [WORD...]``.

Prints the tables of docs/tutorials.md. Fails if a tutorial is neither built with the default
options nor refused for a documented cause. Solved cases are kept in DATA and used again.
"""

import argparse
import sys
import tempfile
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ddrom
from benchmarks import tutorial_cases
from benchmarks.tutorial_cases import NotSolved

#: Words of a refusal, and the cause that they stand for.
_CAUSES = {
    "moving mesh": "moving mesh",
    "an AMI patch": "AMI patch",
    "an ACMI patch": "ACMI patch",
    "an overset patch": "overset patch",
    "in pascals": "not incompressible",
    "is missing from": "no field U or p",
    "do not vary": "snapshots do not vary",
}

#: Words of a warning, and their short form.
_WARNINGS = {
    "the source": "source",
    "RF)": "rotating frame",
    "non-Newtonian": "rheology",
    "has buoyancy": "buoyancy",
    "has gravity": "gravity",
    "Lorentz": "Lorentz force",
    "random forcing": "forcing",
    "a jump across": "jump",
    "which ddrom lacks": "scheme",
    "a spike": "starting spike",
    "noise": "pressure is noise",
    "poor": "poor model",
}


@dataclass(frozen=True)
class Outcome:
    heading: str
    cells: tuple[str, ...]


_TABLES = {
    "Built": ("cells", "modes", "closure", "U, %", "floor", "p, %", "floor", "warnings"),
    "Refused": ("cause",),
    "Not solved by OpenFOAM": ("why",),
    "Faults": ("what",),
}


def _named(labels: dict[str, str], text: str) -> str:
    return ", ".join(label for words, label in labels.items() if words in text)


def _build(path: Path) -> Outcome:
    case = ddrom.Case(path)
    model = ddrom.reduce(case).model()
    run = model.solve()
    errors = run.errors(case)
    with tempfile.TemporaryDirectory() as scratch:
        run.write(Path(scratch, "predicted"))
        written = ddrom.Case(Path(scratch, "predicted"))
        for name in ("U", "p"):
            found = written.field(name, written.times[-1]).cells
            expected = run.field(name, run.times[-1]).cells
            np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())
    series = (errors.velocity, errors.velocity_floor, errors.pressure, errors.pressure_floor)
    summary = model.summary
    return Outcome(
        "Built",
        (
            f"{len(case.mesh.volumes):,}",
            str(summary.modes),
            summary.closure,
            *(f"{100 * values.mean():.2f}" for values in series),
            _named(_WARNINGS, " ".join(summary.warnings)),
        ),
    )


def outcome(data: Path, name: str, solver: str) -> Outcome:
    try:
        path = tutorial_cases.solved(data, name, solver)
    except NotSolved as reason:
        return Outcome("Not solved by OpenFOAM", (str(reason),))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", ddrom.ModelWarning)
            return _build(path)
    except Exception as error:
        if isinstance(error, ddrom.CaseError) and (causes := _named(_CAUSES, str(error))):
            return Outcome("Refused", (causes,))
        traceback.print_exc()
        return Outcome("Faults", (type(error).__name__,))


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def print_tables(outcomes: dict[str, Outcome]) -> None:
    for heading, columns in _TABLES.items():
        rows = [
            _row((name.removeprefix("incompressible/"), *found.cells))
            for name, found in outcomes.items()
            if found.heading == heading
        ]
        if rows:
            header = _row(("tutorial", *columns)), _row(["---"] * (1 + len(columns)))
            print(f"## {heading} ({len(rows)})", "", *header, *rows, "", sep="\n")


def main() -> int:
    parser = argparse.ArgumentParser(description="Build a model of each of OpenFOAM's tutorials.")
    parser.add_argument("data", metavar="DATA", type=Path, help="the folder for the solved cases")
    parser.add_argument("words", metavar="WORD", nargs="*", help="only paths with one of these")
    arguments = parser.parse_args()
    outcomes = {}
    for name, solver in tutorial_cases.tutorials().items():
        if any(word in name for word in arguments.words or [""]):
            outcomes[name] = found = outcome(arguments.data, name, solver)
            print(name, found.heading, *found.cells, sep="  ", file=sys.stderr, flush=True)
    if not outcomes:
        parser.error(f"no such tutorial in {tutorial_cases.EXAMPLES} (Debian's openfoam-examples)")
    print_tables(outcomes)
    return any(found.heading == "Faults" for found in outcomes.values())


if __name__ == "__main__":
    sys.exit(main())
