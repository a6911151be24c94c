"""`ddrom run`: predict, and write forces, probes and fields."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom.case.case import Case
from ddrom.cli import outputs
from ddrom.cli.inputs import inflow_of, open_model
from ddrom.cli.result import Result, aligned, paragraphs
from ddrom.model.forces import Forces, frequency
from ddrom.model.model import Model
from ddrom.model.probes import as_points, locate
from ddrom.model.trajectory import Trajectory
from ddrom.report import access
from ddrom.report.numbers import span
from ddrom.report.writing import file_stem, write_columns, write_records

Columns = dict[str, Floats]

_HEADINGS = {
    "mean_force_x": "mean Fx",
    "mean_force_y": "mean Fy",
    "mean_force_z": "mean Fz",
    "mean_drag_coefficient": "mean Cd",
    "mean_lift_coefficient": "mean Cl",
    "lift_coefficient_amplitude": "Cl amplitude",
    "strouhal": "Strouhal",
}
_REFERENCES = ("speed", "area", "drag_direction", "lift_direction")


def _direction(vector: Floats) -> str:
    return f"({' '.join(f'{part + 0.0:g}' for part in vector.round(3))})"


def _by_axis(name: str, vectors: Floats) -> Columns:
    return {f"{name}_{axis}": values for axis, values in zip("xyz", vectors.T, strict=True)}


def settled(times: Floats, force: Floats) -> slice:
    """The later half of a run, or whole cycles of about that length, which keep a mean unbiased."""
    duration = (times[-1] - times[0]) / 2
    if cycles := frequency(times, force[:, force[len(times) // 2 :].var(axis=0).argmax()]):
        duration = max(1, round(duration * cycles)) / cycles
    return slice(min(int(np.abs(times - times[-1] + duration).argmin()) + 1, len(times) - 1), None)


def _force_results(forces: Forces, arguments: Namespace) -> tuple[Columns, dict[str, Any]]:
    """The history and its statistics. A patch with no inflow or no frontal area has fewer."""
    times, rows = forces.times, settled(forces.times, forces.total)
    columns = {"time": times} | _by_axis("force", forces.total)
    record: dict[str, Any] = {"patch": forces.patch, "from": times[rows][0], "to": times[-1]}
    record |= dict.fromkeys([*_HEADINGS, *_REFERENCES])
    record |= {
        f"mean_{name}": x[rows].mean() for name, x in _by_axis("force", forces.total).items()
    }
    columns |= _by_axis("pressure", forces.pressure) | _by_axis("viscous", forces.viscous)
    shared = {"speed": arguments.speed, "lift_direction": arguments.lift_direction}
    with suppress(ValueError):
        found = forces.coefficients(
            area=arguments.area, drag_direction=arguments.drag_direction, **shared
        )
        columns |= {"drag_coefficient": found.drag, "lift_coefficient": found.lift}
        record["mean_drag_coefficient"] = found.drag[rows].mean()
        record["mean_lift_coefficient"] = found.lift[rows].mean()
        record["lift_coefficient_amplitude"] = np.ptp(found.lift[rows]) / 2
        directions = map(_direction, (found.drag_direction, found.lift_direction))
        record |= zip(_REFERENCES, (found.speed, found.area, *directions), strict=True)
    with suppress(ValueError):
        if record["mean_drag_coefficient"] is not None or arguments.length:
            record["strouhal"] = forces.strouhal(length=arguments.length, **shared)
    return columns, record


def _histories(trajectory: Trajectory, points: list[list[float]]) -> Iterator[tuple[str, Columns]]:
    time = {"time": trajectory.times}
    parts = (("a", trajectory.a), ("b", trajectory.b))
    yield "modes.csv", time | {f"{n}{i}": x for n, part in parts for i, x in enumerate(part.T)}
    if points:
        velocity, pressure = trajectory.probe("U", points), trajectory.probe("p", points)
        columns = dict(time)
        for i in range(len(points)):
            columns |= _by_axis(f"probe{i}_U", velocity[:, i]) | {f"probe{i}_p": pressure[:, i]}
        yield "probes.csv", columns


def _check(arguments: Namespace, model: Model, folder: Path) -> None:
    for flag, needed in (("start", "initial"), ("interval", "write")):
        if getattr(arguments, flag) is not None and getattr(arguments, needed) is None:
            raise ValueError(f"--{flag} needs --{needed}")
    for flag in ("drag_direction", "lift_direction"):
        if getattr(arguments, flag) == [0, 0, 0]:
            raise ValueError(f"--{flag.replace('_', '-')} is 0 0 0, which is no direction")
    for patch in arguments.forces or ():
        _arguments.choice("--forces", patch, access.reduced_of(model).forces)
    if arguments.probe:
        locate(access.mesh_of(model), as_points(arguments.probe))
    outputs.check_folder(folder, arguments.overwrite)
    if arguments.write:
        outputs.check_case(arguments.write, arguments.overwrite)


def _force_table(records: list[dict[str, Any]]) -> str:
    if not records:
        return "The mesh has no wall; --forces PATCH gives the force on any other patch."
    largest = max(abs(record[f"mean_force_{axis}"]) for record in records for axis in "xyz")

    def shown(name: str, value: float | None) -> str:
        if value is None:
            return "-"
        return "0" if "force" in name and abs(value) < 1e-10 * largest else f"{value:.5g}"

    names = [name for name in _HEADINGS if any(record[name] is not None for record in records)]
    rows = [[record["patch"], *(shown(name, record[name]) for name in names)] for record in records]
    table = aligned([["patch", *(_HEADINGS[name] for name in names)], *rows], numbers=True)
    references = [
        "Those of {patch} refer to the speed {speed:.4g} and the area {area:.4g}, with drag along "
        "{drag_direction} and lift along {lift_direction}.".format_map(record)
        for record in records
        if record["speed"] is not None
    ]
    title = "Forces per unit density, and their coefficients, over the later half of the run:"
    return "\n".join([title, table, *references])


def execute(arguments: Namespace) -> Result:
    model = open_model(arguments.model)
    folder = arguments.output or outputs.default_place(f"{arguments.model.stem}-run")
    _check(arguments, model, folder)
    for warning in model.summary.warnings:
        _arguments.warn(warning)
    trajectory = model.solve(
        arguments.end,
        dt=arguments.dt,
        nu=arguments.nu,
        inflow=inflow_of(arguments.inflow, model),
        initial=arguments.initial and Case(arguments.initial, start=arguments.start),
    )
    # The case goes first, because the tables may be meant to lie in its folder.
    if arguments.write:
        trajectory.write(arguments.write, interval=arguments.interval, overwrite=True)

    files, records = [], []
    for patch in dict.fromkeys(arguments.forces or access.walls_of(model)):
        columns, record = _force_results(trajectory.forces(patch), arguments)
        files.append(folder / f"forces-{file_stem(patch)}.csv")
        write_columns(files[-1], columns)
        records.append(record)
    if records:
        files.append(folder / "summary.csv")
        write_records(files[-1], records)
    for name, columns in _histories(trajectory, arguments.probe):
        files.append(folder / name)
        write_columns(files[-1], columns)

    start, end = trajectory.times[[0, -1]]
    written = [*files, *filter(None, [arguments.write])]
    text = paragraphs(
        f"Ran from {span(start, end)}.",
        _force_table(records),
        "\n  ".join(["Wrote:", *map(str, written)]),
    )
    data = {"start": start, "end": end, "forces": records, "probes": arguments.probe}
    return Result(text, data | {"files": files, "case": arguments.write})
