"""An estimate as CSV files and one picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ddrom._arrays import Floats
from ddrom.model.trajectory import Trajectory
from ddrom.report.drawing import COLOURS, INK, WIDTH, as_png
from ddrom.report.writing import file_stem, write_columns, write_file, write_records
from ddrom.twin.kalman import OUTLIER
from ddrom.twin.readings import Readings

_MOST_PANELS, _MOST_SENSORS = 12, 4
#: By title: the estimate, and its spread or else the readings.
Panels = dict[str, tuple[Floats, Floats | None, Floats | None]]


@as_png
def _picture(times: Floats, panels: Panels) -> Figure:
    shown = list(panels.items())[:_MOST_PANELS]
    rows = -(-len(shown) // 2)
    figure = Figure(figsize=(WIDTH, 0.6 + 1.9 * rows), layout="constrained")
    figure.supxlabel(
        "time; lines are the estimate, bands two standard deviations, dots readings", size=9.5
    )
    for place, (title, (values, spread, readings)) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, 2, place, title=title)
        axes.plot(times, values, color=COLOURS[0])
        if readings is not None:
            axes.plot(times, readings, ".", color=INK, markersize=2)
        if spread is not None:
            axes.fill_between(times, values - 2 * spread, values + 2 * spread, alpha=0.25, lw=0)
    return figure


def write_estimate(
    folder: Path,
    run: Trajectory,
    readings: Readings,
    scores: Floats,
    walls: Sequence[str],
    unknown: Sequence[str],
) -> tuple[list[Path], list[dict[str, Any]]]:
    """The files, and a record of how well each sensor is explained."""
    panels: Panels = {n: (run.parameters[n], run.spread(n), None) for n in unknown}
    tables: dict[str, dict[str, Floats]] = {}
    records = []
    if unknown:
        both = ({n: run.parameters[n], f"{n}_spread": run.spread(n)} for n in unknown)
        tables["parameters.csv"] = {name: x for each in both for name, x in each.items()}
    for number, (sensor, own) in enumerate(zip(readings.sensors, readings.values.T, strict=True)):
        fitted = run.probe(sensor.field, [sensor.point]).reshape(len(own), -1)[
            :, sensor.component or 0
        ]
        there = np.isfinite(own)
        record: dict[str, Any] = {"sensor": str(sensor), "readings": int(there.sum())}
        record["unexplained"] = int(np.sum(np.abs(scores[:, number]) > OUTLIER))
        record["rms_gap"] = float(
            np.linalg.norm((own - fitted)[there]) / max(there.sum(), 1) ** 0.5
        )
        records.append(record)
        if number < _MOST_SENSORS:
            panels[str(sensor)] = fitted, None, own
    for patch in walls:
        columns = tables[f"forces-{file_stem(patch)}.csv"] = {}
        total = run.forces(patch).total
        for axis, force in zip("xyz", total.T, strict=True):
            columns[f"force_{axis}"] = force
            columns[f"force_{axis}_spread"] = spread = run.spread(f"{patch}.force_{axis}")
            if np.abs(force).max() > 1e-9 * np.abs(total).max():
                panels[f"force on {patch}, {axis}"] = force, spread, None
    for name, table in tables.items():
        write_columns(folder / name, {"time": run.times, **table})
    write_records(folder / "sensors.csv", records)
    write_file(folder / "track.png", _picture(run.times, panels))
    return [folder / name for name in (*tables, "sensors.csv", "track.png")], records
