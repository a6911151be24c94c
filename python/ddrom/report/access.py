"""The one place that reaches inside the public objects."""

from dataclasses import replace

from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh
from ddrom.model.forces import Forces
from ddrom.model.model import Model
from ddrom.model.reduction import Reduction
from ddrom.model.trajectory import Trajectory
from ddrom.reduction.data import Operators, Reduced, Run
from ddrom.system.integrator import Grid


def mesh_of(source: Model | Reduction) -> Mesh:
    return source._domain.mesh


def reduced_of(source: Model | Reduction) -> Reduced:
    return source._reduced


def operators_of(reduction: Reduction) -> Operators:
    return reduction._operators


def mesh_of_forces(forces: Forces) -> Mesh:
    return forces._mesh


def walls_of(model: Model) -> list[str]:
    patches = mesh_of(model).patches
    return [n for n in model._reduced.forces if patches[n].size and patches[n].type == "wall"]


def replaying(model: Model, run: Run) -> Model:
    """The same equations, with the start and the conditions of one of the training cases."""
    return Model(model._domain, replace(model._reduced, runs=(run,)), model._dynamics)


def projected_force(trajectory: Trajectory, run: Run, patch: str) -> Floats:
    """The force of the projected snapshots, at each of `run.times`."""
    equations, grid = trajectory._equations, Grid(run.times[0], run.times[-1], len(run.times) - 1)
    parts = (trajectory._domain, trajectory._reduced, equations, trajectory._conditions)
    return Trajectory(*parts, grid, equations.states(run)).forces(patch).total
