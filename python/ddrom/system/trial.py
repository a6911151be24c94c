"""Runs a system from the first snapshot of a training case, and measures how far it strays."""

from functools import cached_property

import numpy as np

from ddrom._arrays import Floats
from ddrom.reduction.data import Run
from ddrom.system.drive import replay
from ddrom.system.formulation import Equations
from ddrom.system.history import pace_of
from ddrom.system.integrator import Grid, Integrator, Scales
from ddrom.system.start_up import end_of_start_up
from ddrom.system.system import System


def reference_norms(energies: Floats) -> Floats:
    """What errors are relative to: each snapshot's norm, or the largest for one that is zero."""
    norms = np.sqrt(energies)
    return np.where(norms > 1e-12 * norms.max(), norms, norms.max() or 1.0)


def floors(run: Run) -> Floats:
    """The relative errors of the projection, shape (2, times): velocity, then pressure."""
    return np.array(
        [
            np.sqrt(np.maximum(energy - np.square(part).sum(axis=1), 0)) / reference_norms(energy)
            for part, energy in ((run.a, run.velocity_energy), (run.b, run.pressure_energy))
        ]
    )


def strays(seen: Floats, a: Floats) -> Floats:
    """How far each row of `a` lies outside the box around `seen`, in shares of its half size."""
    low, high = seen.min(axis=0), seen.max(axis=0)
    outside = np.maximum(np.maximum(low - a, a - high), 0)
    return np.linalg.norm(outside, axis=1) / (np.linalg.norm(high - low) / 2)


class Trial:
    """`run` holds as many modes as the equations have."""

    def __init__(self, equations: Equations, run: Run) -> None:
        self.equations, self.layout, self.run = equations, equations.layout, run
        self.states = equations.states(run)
        self.drive = replay(run)
        self.pace = pace_of(run.times, run.a)
        self.floors = floors(run)

    @cached_property
    def settled_from(self) -> float | None:
        """The end of the window's start-up, if it has one."""
        return None if self.pace.period else end_of_start_up(self.run)

    @cached_property
    def final_period(self) -> float | None:
        """The period, if the flow repeats by the end of the window."""
        if self.settled_from is None:
            return self.pace.period
        later = self.run.times >= self.settled_from
        return pace_of(self.run.times[later], self.run.a[later]).period

    @cached_property
    def scales(self) -> Scales:
        layout, sizes = self.layout, np.abs(self.states).max(axis=0)
        sizes[layout.momentum] = np.sqrt(self.run.velocity_energy.max())
        sizes[layout.b] = np.sqrt(self.run.pressure_energy.max())
        return Scales(np.where(sizes > 0, sizes, 1.0), self.pace.turnover / (2 * np.pi))

    @property
    def paper_step(self) -> float:
        """The snapshots' spacing, as in the paper, or a part of it if that is coarse."""
        return self.pace.spacing / float(np.ceil(self.pace.spacing * 200 / self.pace.turnover))

    @property
    def quick_step(self) -> float:
        """A step at which the fourth-order formula has no error to speak of."""
        return min(self.pace.turnover / 120, self.pace.shortest / 20, self.pace.spacing)

    def integrate(
        self, system: System, grid: Grid, order: int, start: Floats | None = None
    ) -> Floats | None:
        """The states on `grid`, or `None` if the run blows up or the system is singular."""
        integrator = Integrator(system, self.layout, self.scales, self.drive)
        try:
            states = integrator.run(self.states[0] if start is None else start, grid, order)
        except ValueError:
            return None
        return states if len(states) > grid.rows else None

    def follow(self, system: System, step: float, order: int) -> Floats | None:
        """The states at the snapshots' times."""
        times = self.run.times
        spacing = max(step, min(self.pace.spacing, self.pace.turnover / 200))
        grid = Grid.covering(times[0], times[-1], step, spacing)
        states = self.integrate(system, grid, order)
        return None if states is None else grid.sample(states, times)

    def distances(self, gaps: Floats) -> Floats:
        """The L2 norms of the velocity and the pressure in each row of differences in x."""
        moving = gaps[:, self.layout.momentum]
        squares = np.sum(moving @ self.equations.gram * moving, axis=1)
        return np.array(
            [np.sqrt(np.maximum(squares, 0)), np.linalg.norm(gaps[:, self.layout.b], axis=1)]
        )

    @cached_property
    def norms(self) -> Floats:
        energies = (self.run.velocity_energy, self.run.pressure_energy)
        return np.array([reference_norms(energy) for energy in energies])

    def excess(self, states: Floats | None) -> Floats:
        """The relative errors against the projected snapshots, shape (2, times)."""
        if states is None:
            return np.full_like(self.norms, np.inf)
        return self.distances(states - self.states) / self.norms
