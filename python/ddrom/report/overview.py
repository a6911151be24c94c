"""One picture of a prediction: the fields, the errors of several models, and the lift."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ddrom.model.comparison import Errors
from ddrom.report import drawing
from ddrom.report.curves import draw_errors, draw_force, pressure_curves, velocity_curves
from ddrom.report.drawing import as_png
from ddrom.report.evidence import Evidence
from ddrom.report.fields import aspect_of, compared, draw_panel
from ddrom.report.section import Section

#: Inches: a field's width, and the room for its title and its ticks.
_FIELD_WIDTH, _FIELD_GAP = 2.55, 0.6


@as_png
def overview_figure(section: Section, evidence: Evidence, errors: Mapping[str, Errors]) -> Figure:
    """The fields and the lift are those of `evidence`."""
    height = _FIELD_WIDTH * aspect_of(section)
    figure, row = drawing.row_of_axes(3, room_above=2 * (height + _FIELD_GAP) + 0.4)
    if evidence.flows and evidence.errors:
        time = evidence.errors.times[-1]
        figure.suptitle(f"The flow at t = {time:g}, predicted from the shaded times", y=0.99)
        for below, panels in zip(row, compared(section, *evidence.flows), strict=True):
            left = below.get_position().x0 * drawing.WIDTH - 0.2
            for down, panel in enumerate(panels):
                top = 0.7 + down * (height + _FIELD_GAP)
                draw_panel(drawing.axes_at(figure, left, top, _FIELD_WIDTH, height), section, panel)
    draw_errors(row[0], "Velocity error, %", velocity_curves(errors), evidence.training)
    draw_errors(row[1], "Pressure error, %", pressure_curves(errors), evidence.training)
    for load in evidence.loads[:1]:
        draw_force(row[2], load, int(load.reference.var(axis=0).argmax()), evidence.training)
        row[2].set_title("Lift: model (blue), solver (grey)")
    drawing.legend_below(figure, row[0], 6)
    return figure
