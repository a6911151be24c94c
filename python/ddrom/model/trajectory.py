"""A solved run."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddrom import _arguments, _progress
from ddrom._arrays import Floats, frozen
from ddrom._frozen import FrozenDict
from ddrom._machine import serial_blas
from ddrom.case.case import Case, window_of
from ddrom.case.window import NoSuchTime, describe_span, time_tolerance
from ddrom.foam.writing.writer import GRADIENT
from ddrom.fv import products
from ddrom.fv.field import Field, NodeField, shaped
from ddrom.model.comparison import Errors, compare
from ddrom.model.fitted import FittedModel
from ddrom.model.forces import Forces
from ddrom.model.initial import snapshots_of
from ddrom.model.parameters import changed_entries, parameters_of
from ddrom.model.probes import as_points, locate
from ddrom.model.solving import Solution
from ddrom.reduction.profiles import patch_values
from ddrom.system.forms import (
    PRESSURE_FORCE,
    VISCOUS_FORCE,
    Equation,
    average_of,
    flux_of,
    modes_of,
)

_MOST_FRAMES = 100
#: Of a turbulence quantity's value in the training data, the least share that is written.
_LEAST_SHARE = 1e-3


class Trajectory:
    """The coefficients of a run over time, and all that follows from them. Made by `Model.solve`.

    Examples
    --------
    >>> run = ddrom.load("ddrom-demo/model.h5").solve(end=100)
    >>> len(run.times) == len(run.a) == len(run.b)
    True
    """

    def __init__(self, model: FittedModel, solution: Solution) -> None:
        self._model, self._solution = model, solution

    @property
    def times(self) -> Floats:
        """The times at which the run is stored."""
        return self._solution.grid.times

    @property
    def a(self) -> Floats:
        """Shape (times, modes): the velocity modes' coefficients, then any supremizers'."""
        return frozen(self._solution.states[:, self._model.system.unknowns.momentum])

    @property
    def b(self) -> Floats:
        """Shape (times, pressure modes): the pressure's coefficients."""
        return frozen(self._solution.states[:, self._model.system.unknowns.b])

    @property
    def parameters(self) -> Mapping[str, Floats]:
        """By name in `Model.parameters`: its value, given or estimated, at each of `times`."""
        solution = self._solution
        run = replace(solution.nearest, inputs=solution.inputs, levels=solution.levels)
        known = parameters_of(self._model.reduced).items()
        return FrozenDict({name: frozen(parameter.history(run)) for name, parameter in known})

    def _parts(
        self, name: str, states: Floats, levels: dict[str, Floats]
    ) -> tuple[list[Floats], Floats]:
        """The stacks that make a field, and their weights for each row of `states`."""
        reduced, system = self._model.reduced, self._model.system
        if name in reduced.companions:
            return [reduced.companions[name]], states[:, system.unknowns.a]
        summands = reduced.summands(name)
        weights = [
            s.sign * states[:, system.unknowns[s.factor]] * system.weights(s.space, states, levels)
            for s in summands
        ]
        return [stack for s in summands for stack in reduced.stacks_of(s)], np.hstack(weights)

    def _rebuilt(self, name: str, time: float) -> Floats:
        stacks, weights = self._parts(name, *self._solution.at(np.array([float(time)])))
        values = np.zeros((1, *stacks[0].shape[1:]))
        with serial_blas():
            for stack in stacks:
                products.accumulate(values, weights[:, : len(stack)], stack)
                weights = weights[:, len(stack) :]
        if name in self._model.reduced.companions and name != "phi":
            # A sum of modes can dip below zero, where no turbulence quantity may be.
            usual = np.tensordot(self._solution.nearest.a.mean(axis=0), stacks[0], axes=1)
            np.maximum(values, _LEAST_SHARE * np.abs(usual), out=values)
        return values[0]

    def _names(self) -> list[str]:
        return [*self._model.reduced.predicted, *self._model.reduced.companions]

    def _cell_field(self, name: str) -> str:
        return _arguments.choice("name", name, [each for each in self._names() if each != "phi"])

    def field(self, name: str, time: float | None = None) -> Field:
        """A field at any time of the run.

        Parameters
        ----------
        name : str
            "U", "p", a transported scalar, or a companion such as "nut".
        time : float, optional
            The default is the last.

        Returns
        -------
        Field

        Examples
        --------
        >>> ddrom.load("ddrom-demo/model.h5").solve(end=100).field("U", 95).cells.shape
        (3180, 3)
        """
        nodes = self._rebuilt(self._cell_field(name), self._within(time))
        return Field(NodeField(name, self._model.domain.mesh, nodes))

    def _within(self, time: float | None) -> float:
        grid = self._solution.grid
        time, slack = grid.end if time is None else time, 0.01 * grid.step + 1e-9 * abs(grid.end)
        if not grid.start - slack <= _arguments.finite("time", time) <= grid.end + slack:
            raise ValueError(f"time is {time:g}; the run covers {grid.start:.8g} to {grid.end:.8g}")
        return time

    def spread(self, name: str, time: float | None = None) -> Any:
        """The standard deviation of an estimate by `Model.track`.

        Parameters
        ----------
        name : str
            A solved field, a parameter, or an output of `Model.system` such as "body.force_x".
        time : float, optional
            For a field, the default is the last.

        Returns
        -------
        Field, array or float
            A `Field` for a field. Otherwise the value at each of `times`, or at `time`.

        Examples
        --------
        >>> model, tap = ddrom.load("ddrom-demo/model.h5"), ddrom.Sensor("p", (0, 0.6, 0))
        >>> truth = model.solve(end=100)
        >>> run = model.track([tap], truth.times, truth.probe("p", [tap.point]))
        >>> bool(run.spread("U").cells.max() < 0.1 * run.spread("U", run.times[0]).cells.max())
        True
        """
        if name in self._model.reduced.fields:
            nodes = self._solution.spread(name, self._within(time))
            return Field(NodeField(name, self._model.domain.mesh, nodes))
        history = self._solution.spread(name, None)
        return history if time is None else np.interp(self._within(time), self.times, history)

    def forces(self, patch: str) -> Forces:
        """The force on a patch per unit density, with no field rebuilt.

        Parameters
        ----------
        patch : str

        Returns
        -------
        Forces
            At each of `times`.

        Examples
        --------
        >>> forces = ddrom.load("ddrom-demo/model.h5").solve(end=200).forces("body")
        >>> round(forces.strouhal(), 2)
        0.16
        """
        mesh = self._model.domain.mesh
        pressure, viscous = (self._output(part, patch) for part in (PRESSURE_FORCE, VISCOUS_FORCE))
        moment = (pressure + viscous)[:, 3:]
        return Forces(
            patch, self.times, pressure[:, :3], viscous[:, :3], mesh, self._stream(), moment
        )

    def _output(self, output: Equation, patch: str) -> Floats:
        system, solution = self._model.system, self._solution
        _arguments.choice("patch", patch, system.patches)
        return system.output(output, patch, solution.states, solution.levels)

    def flux(self, patch: str, field: str | None = None) -> Floats:
        """What leaves through a patch, with no field rebuilt.

        Parameters
        ----------
        patch : str
        field : str, optional
            A transported scalar, for its convective plus diffusive flux. A temperature's, times
            the density and the specific heat, is the heat flow. The default is the volume flow.

        Returns
        -------
        array
            At each of `times`.

        Examples
        --------
        >>> run = ddrom.load("ddrom-demo/model.h5").solve(end=100)
        >>> round(float(run.flux("outlet")[-1] / run.flux("inlet")[-1]), 4)
        -1.0
        """
        if field is not None:
            if not (scalars := self._model.reduced.scalars):
                raise ValueError(f"field is {field!r}, but this model has no transported scalar")
            _arguments.choice("field", field, scalars)
        return self._output(flux_of(field), patch)[:, 0]

    def average(self, patch: str, field: str) -> Floats:
        """The mean over a patch's area, with no field rebuilt.

        Parameters
        ----------
        patch : str
        field : str
            "U", "p" or a transported scalar.

        Returns
        -------
        array
            Shape (times,) for a scalar, and (times, 3) for a vector.

        Examples
        --------
        >>> ddrom.load("ddrom-demo/model.h5").solve(end=100).average("inlet", "U")[-1].round(6) + 0
        array([1., 0., 0.])
        """
        _arguments.choice("field", field, self._model.reduced.predicted)
        return shaped(self._output(average_of(field), patch))

    def _stream(self) -> Floats | None:
        """The mean velocity of the largest inflow, or else of a moving wall."""
        inputs = self._model.reduced.training.boundary_inputs("U")
        means = self._solution.states[:, self._model.system.unknowns.inputs].mean(axis=0)
        if not (moving := list(zip(inputs, means, strict=False))):
            return None
        leader = min(moving, key=lambda each: each[0].outflow * each[1])[0]
        stream = np.sum([np.multiply(s.mean, f) for s, f in moving if s.patch == leader.patch], 0)
        return stream if np.linalg.norm(stream) > 1e-3 * leader.rms else None

    def probe(self, name: str, points: ArrayLike) -> Floats:
        """The values of the cells that hold some points.

        Parameters
        ----------
        name : str
            As for `field`.
        points : array
            Rows of three coordinates.

        Returns
        -------
        array
            Shape (times, points) for a scalar, and (times, points, 3) for a vector.

        Examples
        --------
        >>> ddrom.load("ddrom-demo/model.h5").solve(end=100).probe("U", [(3, 0, 0)]).shape[1:]
        (1, 3)
        """
        solution, mesh = self._solution, self._model.domain.mesh
        stacks, weights = self._parts(self._cell_field(name), solution.states, solution.levels)
        cells = locate(mesh, as_points(points))
        samples = np.zeros((weights.shape[1], len(cells), stacks[0].shape[2]))
        for column, cell in enumerate(cells):
            if cell is not None:
                samples[:, column] = np.concatenate([stack[:, cell] for stack in stacks])
        return shaped(np.tensordot(weights, mesh.ranks.sum(samples), axes=1))

    @serial_blas()
    def errors(self, case: Case) -> Errors:
        """The errors against those of a case's snapshots that lie within the run.

        Parameters
        ----------
        case : Case
            On the model's mesh.

        Returns
        -------
        Errors

        Examples
        --------
        >>> run = ddrom.load("ddrom-demo/model.h5").solve(end=115)
        >>> bool(run.errors(ddrom.Case("ddrom-demo/cylinder", start=110)).fields["U"].max() < 0.01)
        True
        """
        window, grid = window_of(case), self._solution.grid
        reduced, system = self._model.reduced, self._model.system
        slack = time_tolerance(window.times)
        numbers = np.flatnonzero(
            (window.times >= grid.start - slack) & (window.times <= grid.end + slack)
        )
        if not len(numbers):
            raise NoSuchTime(
                f"the run covers t = {grid.start:.8g} to {grid.end:.8g}, but {window.root} has "
                f"{describe_span(window.times)}"
            )
        snapshots = snapshots_of(self._model.domain.mesh, reduced, window)
        states, _ = self._solution.at(np.clip(window.times[numbers], grid.start, grid.end))
        predicted = {
            name: (reduced.stacks(modes_of(name)), system.weights(modes_of(name), states, {}))
            for name in reduced.fields
            if name not in reduced.training.passive or snapshots.all_hold(name)
        }
        return compare(snapshots, numbers, predicted, reduced.files)

    def _frames(self, times: Floats) -> Iterator[tuple[float, dict[str, Floats]]]:
        mesh = self._model.domain.mesh
        for done, time in enumerate(times, start=1):
            fields = {name: self._rebuilt(name, time) for name in self._names()}
            for source in (
                each for each in self._model.reduced.training.inputs if each.is_gradient
            ):
                field, patch = fields[source.field], str(source.patch)
                normal = fields.setdefault(source.field + GRADIENT, np.full_like(field, np.nan))
                normal[mesh.nodes(patch)] = patch_values(mesh, patch, field[None], True)[0]
            yield float(time), fields
            _progress.report("Writing the case", done, len(times))

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        interval: float | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a new OpenFOAM case, from which the solver can restart.

        Parameters
        ----------
        path : path
        interval : float, optional
            Between the times written; the first and the last always are. The default is the
            snapshots' spacing, or a multiple that gives at most a hundred times.
        overwrite : bool
            Replace an existing folder, which ddrom must have written.

        Examples
        --------
        >>> ddrom.load("ddrom-demo/model.h5").solve(end=100).write("predicted", interval=10)
        >>> len(ddrom.Case("predicted").times)
        3
        """
        model, solution, grid = self._model, self._solution, self._solution.grid
        span = grid.end - grid.start
        if interval is None:
            spacing = float(np.median(np.diff(solution.nearest.times)))
            interval = spacing * float(np.ceil(span / spacing / _MOST_FRAMES - 1e-6))
        count = np.ceil(span / _arguments.positive("interval", interval) - 1e-4)
        if count > 1e6:
            raise ValueError(f"interval is {interval:g}; that would write {count:.3g} time folders")
        model.domain.write(
            path,
            self._frames(np.append(grid.start + interval * np.arange(max(count, 1)), grid.end)),
            overwrite=overwrite,
            nu=None if self._nu == model.reduced.stated_nu else self._nu,
            fixed=[(model.reduced.files[field], patch) for field, patch in solution.replaced],
            entries=changed_entries(
                model.reduced.training, solution.states[-1, model.system.unknowns.inputs]
            ),
        )

    @property
    def _nu(self) -> float:
        return float(self._solution.states[-1, self._model.system.unknowns["nu"].start])

    def __repr__(self) -> str:
        return (
            f"<Trajectory: {describe_span(self.times)}, time step {self._solution.grid.step:.3g}, "
            f"{self.a.shape[1]} + {self.b.shape[1]} coefficients, nu {self._nu:g}>"
        )


def solution_of(run: Trajectory, model: FittedModel) -> Solution:
    """For `model` to go on from. It may be another copy of the one that made the run."""
    own, solution = run._model, run._solution
    if own is not model and not (
        own.summary == model.summary and np.array_equal(own.runs[0].a, model.runs[0].a)
    ):
        raise ValueError("initial is a run of another model; write it, and give that as a Case")
    twins = zip(own.runs, model.runs, strict=True)
    return replace(solution, nearest=next(b for a, b in twins if a is solution.nearest))
