"""One picture of a prediction: the fields, the errors of several models, and a force."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ddrom.report.curves import Curve, draw_errors, draw_force
from ddrom.report.drawing import WIDTH, as_png
from ddrom.report.evidence import Evidence
from ddrom.report.fields import aspect_of, compared, draw_panel
from ddrom.report.section import Section


@as_png
def overview_figure(section: Section, runs: Mapping[str, Evidence]) -> Figure:
    """The fields and the force are those of the first run."""
    first = next(iter(runs.values()))
    errors = {label: run.errors for label, run in runs.items() if run.errors is not None}
    heights = [3.0 * aspect_of(section)] * 2 + [2.2]
    figure = Figure(figsize=(WIDTH, sum(heights) + 2.3), layout="constrained")
    grid = figure.subplots(3, 3, height_ratios=heights)
    if first.flows and first.errors:
        figure.suptitle(
            f"The flow at t = {first.errors.times[-1]:g}, predicted from the shaded times below"
        )
        for column, panels in zip(grid.T, compared(section, *first.flows), strict=True):
            for axes, panel in zip(column, panels, strict=False):
                draw_panel(axes, section, panel)
    velocity = [Curve(label, e.times, e.velocity, e.velocity_floor) for label, e in errors.items()]
    pressure = [Curve(label, e.times, e.pressure, e.pressure_floor) for label, e in errors.items()]
    draw_errors(grid[2, 0], "Velocity error, %", velocity, first.training)
    draw_errors(grid[2, 1], "Pressure error, %", pressure, first.training)
    for load in first.loads[:1]:
        draw_force(grid[2, 2], load, int(load.reference.var(axis=0).argmax()), first.training)
        grid[2, 2].set_title("Lift: model (blue) and solver (grey)")
    handles = grid[2, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=6)
    return figure
