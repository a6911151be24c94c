"""Solve the benchmark flows with OpenFOAM: ``python -m benchmarks.flows DATA [NAME...]``.

A flow's folder holds folder 0 and the time folders of its recorded window, and no others.
"""

import argparse
import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from foamlib import FoamCase

OF_CASES = Path(__file__).resolve().parents[1] / "of_cases"

# The power of the inflow speed with which each field of a similar flow grows.
SPEED_POWERS = {"U": 1, "phi": 1, "p": 2, "k": 2, "omega": 1, "nut": 1}


@dataclass(frozen=True)
class Recipe:
    """How one flow differs from its case in ``of_cases``. What is left out stays as it is there."""

    case: str
    spin_up: float = 0.0
    """The time solved before the window."""
    window: float | None = None
    """The time recorded."""
    reynolds: float | None = None
    """Sets the viscosity, for a unit speed and length."""
    restart_from: str | None = None
    """The flow whose last state becomes time 0."""
    edit: Callable[[FoamCase], None] | None = None
    """A further change."""


def _vary_inflow(case: FoamCase, waves: Sequence[tuple[float, float]]) -> None:
    """Add sines, each an amplitude and a period, to the unit inflow."""
    step = 0.04  # Keeps 100 steps a shedding period at the fastest inflow.
    case.control_dict["deltaT"] = step
    case.control_dict["writeInterval"] = 4
    # One row a step: the pressure follows the acceleration, which a coarser table makes jump.
    times = step * np.arange(round(_control(case, "endTime") / step) + 1)
    onset = 1 - np.exp(-((times / 4) ** 2))
    speeds = 1 + onset * sum(size * np.sin(2 * np.pi * times / period) for size, period in waves)
    rows = (f"({time:.8g} ({speed:.8g} 0 0))\n" for time, speed in zip(times, speeds, strict=True))
    (case.path / "constant" / "inflow").write_text(f"uniformValue table\n(\n{''.join(rows)});\n")
    inlet: Any = {
        "type": "uniformFixedValue",
        "#include": '"<constant>/inflow"',
        "value": [1, 0, 0],
    }
    case[0]["U"].boundary_field["inlet"] = inlet


def _speed_up(case: FoamCase, factor: float) -> None:
    """Make the state that of a similar flow, so that only the Reynolds number has to settle."""
    case.control_dict["deltaT"] = _control(case, "deltaT") / factor
    for name, power in SPEED_POWERS.items():
        field: Any = case[0][name]
        field.internal_field = factor**power * np.asarray(field.internal_field)
        for patch, entries in field.boundary_field.as_dict().items():
            if entries["type"] != "empty":
                for key in entries.keys() & {"value", "inletValue"}:
                    field.boundary_field[patch][key] = factor**power * np.asarray(entries[key])


def _without_kick(case: FoamCase) -> None:
    """A plain impulsive start, with nothing to set off shedding."""
    case.file("system/setFieldsDict")["regions"] = []


def _inflow(window: float, *waves: tuple[float, float]) -> Recipe:
    edit = partial(_vary_inflow, waves=waves)
    return Recipe("laminar_cylinder", 0, window, restart_from="cylinder-re100", edit=edit)


def _turbulent(speed: float, window_at_u5: float) -> Recipe:
    factor = speed / 5
    return Recipe(
        "turbulent_cylinder",
        spin_up=2 / factor,
        window=window_at_u5 / factor,
        restart_from="turbulent-u5",
        edit=partial(_speed_up, factor=factor),
    )


FLOWS = {
    "cylinder-re100": Recipe("laminar_cylinder", 102, 144),
    "cylinder-re70": Recipe("laminar_cylinder", 75, 54, 70, "cylinder-re100"),
    "cylinder-re150": Recipe("laminar_cylinder", 54, 45, 150, "cylinder-re100"),
    "cylinder-re85": Recipe("laminar_cylinder", 54, 129, 85, "cylinder-re100"),
    "cylinder-re125": Recipe("laminar_cylinder", 48, 114, 125, "cylinder-re100"),
    "cavity-startup": Recipe("cavity"),
    "step-startup": Recipe("step"),
    "cylinder-startup": Recipe("laminar_cylinder", 0, 30, 40, edit=_without_kick),
    "inflow-train": _inflow(180, (0.11, 79.0), (-0.09, 34.3), (0.06, 19.1), (-0.035, 11.3)),
    "inflow-test": _inflow(60, (-0.13, 47.0), (0.06, 15.7)),
    "duct": Recipe("duct"),
    "square-re90": Recipe("laminar_square"),
    "square-re75": Recipe("laminar_square", 70, 152, 75, "square-re90"),
    "square-re60": Recipe("laminar_square", 160, 66, 60, "square-re75"),
    "square-re110": Recipe("laminar_square", 60, 136, 110, "square-re90"),
    "square-re135": Recipe("laminar_square", 50, 54, 135, "square-re110"),
    "turbulent-u5": Recipe("turbulent_cylinder"),
    "turbulent-u4": _turbulent(4, 3.6),
    "turbulent-u6": _turbulent(6, 3.6),
    "turbulent-u4.5": _turbulent(4.5, 5.4),
    "les": Recipe("les_square"),
}


def _control(case: FoamCase, key: str) -> float:
    value: Any = case.control_dict[key]
    return float(value)


def _restart(case: FoamCase, source: FoamCase) -> None:
    """Take the mesh and the last state of ``source`` in place of the case's own start."""
    shutil.rmtree(case.path / "0.orig")
    (case.path / "Allrun").unlink()
    (case.path / "system" / "setFieldsDict").unlink()
    shutil.copytree(source.path / "constant" / "polyMesh", case.path / "constant" / "polyMesh")
    history = shutil.ignore_patterns("*_0", "uniform")
    shutil.copytree(source[-1].path, case.path / "0", ignore=history)


def _solve(recipe: Recipe, data: Path, folder: Path) -> None:
    source = solved(data, recipe.restart_from) if recipe.restart_from else None
    case = FoamCase(OF_CASES / recipe.case).clone(folder)
    if source:
        _restart(case, FoamCase(source))
    if recipe.reynolds:
        case.transport_properties["nu"] = 1 / recipe.reynolds
    if recipe.window:
        case.control_dict["endTime"] = recipe.spin_up + recipe.window
    if recipe.edit:
        recipe.edit(case)
    if recipe.window:
        spacing = _control(case, "deltaT") * _control(case, "writeInterval")
        case.control_dict["purgeWrite"] = round(recipe.window / spacing) + 1
    # foamlib lists the case's folder for each line that it sees, which would rival the solver.
    case.run(["sh", "-c", '"$0" > solver.out 2>&1', case.application if source else "./Allrun"])


def solved(data: Path, name: str) -> Path:
    """The folder of the flow ``name`` under ``data``, solved first unless it is there."""
    if name not in FLOWS:
        raise ValueError(f"unknown flow {name!r}; the flows are {', '.join(FLOWS)}")
    folder = data / name
    if not folder.is_dir():
        os.environ.setdefault("WM_PROJECT_DIR", "/usr/share/openfoam")
        # Renamed at the end, so that an interrupted solve never passes for a finished one.
        unfinished = data / f".{name}.unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        _solve(FLOWS[name], data, unfinished)
        unfinished.rename(folder)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve the benchmark flows that are not in DATA.")
    parser.add_argument("data", metavar="DATA", type=Path, help="the folder for the flows")
    parser.add_argument("names", metavar="NAME", nargs="*", help=f"default: {', '.join(FLOWS)}")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in FLOWS]:
        parser.error(f"unknown flow {unknown[0]!r}; the flows are {', '.join(FLOWS)}")
    for name in arguments.names or FLOWS:
        print(solved(arguments.data, name), flush=True)


if __name__ == "__main__":
    main()
