"""A small model that predicts."""

import os
from collections.abc import Mapping

import numpy as np

from ddrom import _arguments
from ddrom._errors import DivergenceError
from ddrom._machine import serial_blas
from ddrom.case.case import Case, window_of
from ddrom.model import coverage, files
from ddrom.model.conditions import Conditions, resolve
from ddrom.model.domain import Domain
from ddrom.model.inflow import Inflow
from ddrom.model.summary import Summary
from ddrom.model.trajectory import Trajectory
from ddrom.reduction.data import Reduced
from ddrom.system.integrator import SCHEMES, Grid, Integrator
from ddrom.system.trial import Trial

#: With the default step, states are stored this often, which cubic interpolation fills in well.
_STATES_A_TURNOVER = 64
_MOST_STORED_NUMBERS = 5e8


class Model:
    """Reduced equations with their closure. Made by `Reduction.model` or `load`."""

    def __init__(self, domain: Domain, reduced: Reduced, dynamics: files.Dynamics) -> None:
        self._domain, self._reduced, self._dynamics = domain, reduced, dynamics
        self._trials = {id(run): Trial(dynamics.equations, run) for run in reduced.runs}

    @property
    def summary(self) -> Summary:
        """What was chosen, why, and the validation error."""
        return self._dynamics.summary

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one HDF5 file that needs no case. It is written whole or not at all."""
        files.save(path, self._domain, self._reduced, self._dynamics)

    def _grid(self, conditions: Conditions, trial: Trial, dt: float | None) -> Grid:
        if dt is not None:
            if _arguments.positive("dt", dt) < 1e-15 * (conditions.end - conditions.start):
                raise ValueError(f"dt is {dt!r}; that is lost in the rounding of the times")
            return Grid.covering(conditions.start, conditions.end, float(dt))
        pace, haste = trial.pace, 1.0
        if self._reduced.has_pacemaker:
            haste = max(
                1.0, conditions.sampled()[:, 0].max() / conditions.nearest.inputs[:, 0].max()
            )
        often = min(pace.turnover / _STATES_A_TURNOVER, pace.shortest / 12) / haste
        spacing = max(pace.spacing / np.ceil(pace.spacing / often), self.summary.dt / haste)
        return Grid.covering(conditions.start, conditions.end, self.summary.dt / haste, spacing)

    @serial_blas()
    def solve(
        self,
        end: float | None = None,
        *,
        dt: float | None = None,
        nu: float | None = None,
        inflow: Mapping[str, object] | None = None,
        initial: Case | None = None,
    ) -> Trajectory:
        """Run from the first snapshot of the nearest training case, or from that of `initial`.

        `end` defaults to that case's last time, and `nu` and the boundary values to its own.
        `inflow` maps a patch to a factor on its training profile: a number, a function of time,
        or a table of (time, factor). With `dt`, every step is stored.
        """
        reduced, dynamics = self._reduced, self._dynamics
        equations, layout = dynamics.equations, dynamics.equations.layout
        conditions = resolve(
            self._domain.mesh,
            reduced,
            equations,
            None if end is None else _arguments.finite("end", end),
            None if nu is None else _arguments.positive("nu", nu),
            Inflow(inflow, reduced.inputs),
            None if initial is None else window_of(initial, "initial"),
        )
        trial = self._trials[id(conditions.nearest)]
        grid = self._grid(conditions, trial, dt)
        if grid.rows * layout.size > _MOST_STORED_NUMBERS:
            raise ValueError(
                f"a run to end={grid.end:g} would store {grid.rows:.3g} states; "
                "give an earlier end or a larger dt"
            )
        coverage.warn_outside_range(reduced, conditions)

        weight = coverage.closure_weight(reduced, conditions) if dynamics.fades else 1.0
        system = equations.system.plus(dynamics.closure, weight)
        integrator = Integrator(system, layout, trial.scales, conditions.drive)
        states = integrator.run(conditions.state, grid, SCHEMES[self.summary.scheme], "Solving")
        if len(states) <= grid.rows:
            advice = ", operators='consistent'" * (reduced.kind == "paper")
            advice += ", closure='auto'" * (not dynamics.fades)
            raise DivergenceError(
                f"the run diverged after t = {grid.times[len(states) - 1]:.6g}; try a smaller dt "
                f"than {grid.step:.3g}, another number of modes{advice}, or conditions nearer "
                "to the training data"
            )
        coverage.warn_if_straying(reduced, grid.times, states[:, layout.a])
        return Trajectory(self._domain, reduced, equations, conditions, grid, states)

    def __repr__(self) -> str:
        return f"ddrom.Model on {self._domain.mesh.n_cells:,} cells\n{self.summary}"
