"""A solved run."""

import os
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ddrom import _arguments, _progress
from ddrom._arrays import Floats, frozen
from ddrom._machine import serial_blas
from ddrom.case.case import Case, window_of
from ddrom.case.window import NoSuchTime, describe_span, time_tolerance
from ddrom.fv import products
from ddrom.fv.field import Field, NodeField, shaped
from ddrom.model.comparison import Errors, error_and_floor
from ddrom.model.conditions import Conditions
from ddrom.model.domain import Domain
from ddrom.model.forces import Forces
from ddrom.model.initial import require_same_mesh
from ddrom.model.probes import as_points, locate
from ddrom.reduction.data import Reduced
from ddrom.system.formulation import Equations
from ddrom.system.integrator import Grid
from ddrom.system.system import bilinear

_MOST_FRAMES = 100
#: Of a turbulence quantity's value in the training data, the least share that is written.
_LEAST_SHARE = 1e-3


class Trajectory:
    """The coefficients of a run over time, and all that follows from them."""

    def __init__(
        self,
        domain: Domain,
        reduced: Reduced,
        equations: Equations,
        conditions: Conditions,
        grid: Grid,
        states: Floats,
    ) -> None:
        self._domain, self._reduced, self._equations = domain, reduced, equations
        self._conditions, self._grid, self._states = conditions, grid, frozen(states)

    @property
    def times(self) -> Floats:
        return self._grid.times

    @property
    def a(self) -> Floats:
        """Shape (times, modes): the velocity modes, then any supremizers."""
        return self._states[:, self._equations.layout.momentum]

    @property
    def b(self) -> Floats:
        """Shape (times, pressure modes)."""
        return self._states[:, self._equations.layout.b]

    def _parts(self, name: str, states: Floats) -> tuple[list[Floats], Floats]:
        """The stacks that make a field, and their weights for each row of `states`."""
        modes, equations = self._reduced.modes, self._equations
        if name == "U":
            stacks = [modes.velocity, modes.supremizer, modes.velocity_lift]
            return stacks, states @ equations.velocity_weights.T
        if name == "p":
            return [modes.pressure, modes.pressure_lift], states @ equations.pressure_weights.T
        return [modes.companions[name]], states[:, equations.layout.a]

    def _rebuilt(self, name: str, state: Floats) -> Floats:
        stacks, weights = self._parts(name, state[None])
        values = np.zeros((1, *stacks[0].shape[1:]))
        with serial_blas():
            for stack in stacks:
                products.accumulate(values, weights[:, : len(stack)], stack)
                weights = weights[:, len(stack) :]
        if name not in ("U", "p", "phi"):
            # A sum of modes can dip below zero, where no turbulence quantity may be.
            usual = np.tensordot(self._conditions.nearest.a.mean(axis=0), stacks[0], axes=1)
            np.maximum(values, _LEAST_SHARE * np.abs(usual), out=values)
        return values[0]

    def _cell_field(self, name: str) -> str:
        companions = [each for each in self._reduced.modes.companions if each != "phi"]
        return _arguments.choice("name", name, ["U", "p", *companions])

    def field(self, name: str, time: float) -> Field:
        """A field at any time of the run."""
        grid, slack = self._grid, 0.01 * self._grid.step + 1e-9 * abs(self._grid.end)
        if not grid.start - slack <= _arguments.finite("time", time) <= grid.end + slack:
            raise ValueError(f"time is {time:g}; the run covers {grid.start:.8g} to {grid.end:.8g}")
        state = grid.sample(self._states, np.array([float(time)]))[0]
        nodes = self._rebuilt(self._cell_field(name), state)
        return Field(NodeField(name, self._domain.mesh, nodes))

    def forces(self, patch: str) -> Forces:
        """The force on a patch at each of `times`, from reduced operators."""
        operators = self._reduced.forces[_arguments.choice("patch", patch, self._reduced.forces)]
        velocity = self._parts("U", self._states)[1]
        viscous = self._conditions.drive.nu * velocity @ operators.viscous.T
        viscous += bilinear(operators.eddy, self.a, velocity)
        pressure = self._parts("p", self._states)[1] @ operators.pressure.T
        return Forces(patch, self.times, pressure, viscous, self._domain.mesh, self._stream())

    def _stream(self) -> Floats | None:
        factors = self._states[:, self._equations.layout.w].mean(axis=0)
        moving = [
            (s, f) for s, f in zip(self._reduced.inputs, factors, strict=True) if s.field == "U"
        ]
        if not moving:
            return None
        leader = min(moving, key=lambda each: each[0].outflow * each[1])[0]
        stream = np.sum([s.mean * f for s, f in moving if s.patch == leader.patch], axis=0)
        return stream if np.linalg.norm(stream) > 1e-3 * leader.size else None

    def probe(self, name: str, points: ArrayLike) -> Floats:
        """The values of the cells that hold `points`: (times, points) or (times, points, 3)."""
        stacks, weights = self._parts(self._cell_field(name), self._states)
        mesh = self._domain.mesh
        cells = locate(mesh, as_points(points))
        samples = np.zeros((weights.shape[1], len(cells), stacks[0].shape[2]))
        for column, cell in enumerate(cells):
            if cell is not None:
                samples[:, column] = np.concatenate([stack[:, cell] for stack in stacks])
        return shaped(np.tensordot(weights, mesh.ranks.sum(samples), axes=1))

    def errors(self, case: Case) -> Errors:
        """The errors against those of a case's snapshots that lie within the run."""
        window, grid = window_of(case), self._grid
        require_same_mesh(self._domain.mesh, window)
        slack = time_tolerance(window.times)
        numbers = np.flatnonzero(
            (window.times >= grid.start - slack) & (window.times <= grid.end + slack)
        )
        if not len(numbers):
            raise NoSuchTime(
                f"the run covers t = {grid.start:.8g} to {grid.end:.8g}, but {window.root} has "
                f"{describe_span(window.times)}"
            )
        times = window.times[numbers]
        states = grid.sample(self._states, np.clip(times, grid.start, grid.end))
        results = []
        with serial_blas():
            for name in ("U", "p"):
                stacks, weights = self._parts(name, states)
                # The lifts come last, and are zero in the cells.
                results.append(error_and_floor(window, name, numbers, stacks[:-1], weights))
        (velocity, velocity_floor), (pressure, pressure_floor) = results
        return Errors(times, velocity, pressure, velocity_floor, pressure_floor)

    def _frames(self, times: Floats) -> Iterator[tuple[float, dict[str, Floats]]]:
        names = ["U", "p", *self._reduced.modes.companions]
        for done, time in enumerate(times, start=1):
            state = self._grid.sample(self._states, np.array([time]))[0]
            yield float(time), {name: self._rebuilt(name, state) for name in names}
            _progress.report("Writing the case", done, len(times))

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        interval: float | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a new OpenFOAM case, with the first and the last time and one every `interval`.

        The default is the snapshots' spacing, or a multiple that gives at most a hundred times.
        An existing folder is replaced only with `overwrite`, and only if ddrom wrote it.
        """
        grid = self._grid
        span = grid.end - grid.start
        if interval is None:
            spacing = float(np.median(np.diff(self._conditions.nearest.times)))
            interval = spacing * float(np.ceil(span / spacing / _MOST_FRAMES - 1e-6))
        count = np.ceil(span / _arguments.positive("interval", interval) - 1e-4)
        if count > 1e6:
            raise ValueError(f"interval is {interval:g}; that would write {count:.3g} time folders")
        nu = self._conditions.drive.nu
        self._domain.write(
            path,
            self._frames(np.append(grid.start + interval * np.arange(max(count, 1)), grid.end)),
            overwrite=overwrite,
            nu=None if nu == self._reduced.stated_nu else nu,
            fixed=self._conditions.replaced,
        )

    def __repr__(self) -> str:
        return (
            f"<Trajectory: {describe_span(self.times)}, time step {self._grid.step:.3g}, "
            f"{self.a.shape[1]} + {self.b.shape[1]} coefficients, nu {self._conditions.drive.nu:g}>"
        )
