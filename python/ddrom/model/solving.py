"""Runs a model under some conditions."""

from dataclasses import dataclass

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats, frozen
from ddrom._errors import DivergenceError
from ddrom.model import coverage
from ddrom.model.conditions import Conditions
from ddrom.model.fitted import FittedModel
from ddrom.system.integrator import SCHEMES, Grid, Integrator
from ddrom.system.signals import sampled
from ddrom.system.training import Run

#: With the default step, states are stored this often, which cubic interpolation fills in well.
_STATES_A_TURNOVER = 64
_MOST_STORED_NUMBERS = 5e8


@dataclass(frozen=True)
class Solution:
    grid: Grid
    #: x, each input as it was prescribed, and each scalar's level, at the grid's times.
    states: Floats
    inputs: dict[str, Floats]
    levels: dict[str, Floats]
    #: As in `Conditions`.
    nearest: Run
    replaced: frozenset[tuple[str, str]]

    def at(self, times: Floats) -> tuple[Floats, dict[str, Floats]]:
        levels = {
            n: self.grid.sample(x[:, None] - x[0], times)[:, 0] + x[0]
            for n, x in self.levels.items()
        }
        return self.grid.sample(self.states, times), levels


def _grid(model: FittedModel, conditions: Conditions, dt: float | None) -> Grid:
    if dt is not None:
        if _arguments.positive("dt", dt) < 1e-15 * (conditions.end - conditions.start):
            raise ValueError(f"dt is {dt!r}; that is lost in the rounding of the times")
        return Grid.covering(conditions.start, conditions.end, float(dt))
    scales, faster = conditions.nearest.time_scales, 1.0
    if reference := model.reduced.training.reference_velocity:
        speeds = sampled(conditions.inputs.signals[reference], conditions.times)
        faster = max(1.0, speeds.max() / conditions.nearest.run.inputs[reference].max())
    often = min(scales.turnover / _STATES_A_TURNOVER, scales.shortest / 12) / faster
    spacing = max(scales.spacing / np.ceil(scales.spacing / often), model.summary.dt / faster)
    return Grid.covering(conditions.start, conditions.end, model.summary.dt / faster, spacing)


def solve(model: FittedModel, conditions: Conditions, dt: float | None = None) -> Solution:
    training, unknowns = model.reduced.training, model.system.unknowns
    grid = _grid(model, conditions, dt)
    if grid.rows * unknowns.size > _MOST_STORED_NUMBERS:
        raise ValueError(
            f"a run to end={grid.end:g} would store {grid.rows:.3g} states; "
            "give an earlier end or a larger dt"
        )
    coverage.warn_outside_range(model.reduced, conditions)
    weight = coverage.closure_weight(training, conditions) if model.fades else 1.0
    operators = model.system.operators.plus(model.closure, weight)

    integrator = Integrator(operators, unknowns, conditions.nearest.magnitudes, conditions.inputs)
    states = integrator.run(conditions.state, grid, SCHEMES[model.summary.scheme], "Solving")
    if len(states) <= grid.rows:
        advice = ", operators='consistent'" * (model.reduced.kind == "paper")
        advice += ", closure='auto'" * (not model.fades)
        raise DivergenceError(
            f"the run diverged after t = {grid.times[len(states) - 1]:.6g}; try a smaller dt "
            f"than {grid.step:.3g}, another number of modes{advice}, or conditions nearer "
            "to the training data"
        )
    coverage.warn_of_excursions(training, grid.times, states[:, unknowns.a])
    inputs, levels = (
        {name: sampled(signal, grid.times) for name, signal in signals.items()}
        for signals in (conditions.inputs.signals, conditions.levels)
    )
    run = conditions.nearest.run
    return Solution(grid, frozen(states), inputs, levels, run, conditions.replaced)
