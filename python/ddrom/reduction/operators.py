"""Gathers all the reduced operators of one kind."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ddrom._arrays import Floats, stacked
from ddrom._machine import threaded_map
from ddrom.case.boundary_roles import Role, role_of
from ddrom.fv import products
from ddrom.reduction.budget import Plan
from ddrom.reduction.data import Modes, Operators
from ddrom.reduction.frozen import LinearOperators
from ddrom.reduction.inputs import RecordedInput
from ddrom.reduction.projection import Projector
from ddrom.reduction.snapshots import Snapshots
from ddrom.reduction.surface_terms import SurfaceTerms


def pressure_gradients(linear: LinearOperators, pressures: Sequence[Floats], plan: Plan) -> Floats:
    gradients = np.empty((len(pressures), linear.mesh.topology.n_nodes, 3))
    threaded_map(
        lambda i: np.copyto(gradients[i], linear.pressure_gradient(pressures[i])),
        range(len(pressures)),
        plan.threads,
    )
    return gradients


def _level(snapshots: Snapshots, pressure: Floats) -> Floats:
    mesh, conditions = snapshots.mesh, snapshots.info("p").conditions
    anchors = (Role.PRESCRIBED, Role.TOTAL_PRESSURE)
    if any(role_of("p", conditions[patch]) in anchors for patch in mesh.surfaces):
        return np.zeros(len(pressure))
    uniform = np.full((1, mesh.n_cells, 1), mesh.total_volume**-0.5)
    return products.inner(mesh, uniform, pressure)[0]


def _with_paper_pressure_rows(operators: Operators, curl: Floats, inflow: Floats) -> Operators:
    """The paper integrates the time derivative and the viscous term by parts, to L and N."""
    first = len(operators.mass) - len(curl)
    mass, laplacian, transposed = (
        np.vstack([term[:first], np.zeros_like(curl)])
        for term in (operators.mass, operators.laplacian, operators.transposed)
    )
    laplacian[first:] = curl
    mass[first:, first:] = inflow
    return replace(operators, mass=mass, laplacian=laplacian, transposed=transposed)


def project(
    snapshots: Snapshots,
    linear: LinearOperators,
    modes: Modes,
    gradients: Floats,
    inputs: Sequence[RecordedInput],
    consistent: bool,
    plan: Plan,
) -> Operators:
    """`gradients` are those of the pressure's fields."""
    stored_fluxes = list(modes.companions.get("phi", ())) if consistent else []
    projector = Projector(linear, modes, gradients, stored_fluxes, plan)
    surfaces = SurfaceTerms(linear, modes, plan.threads)
    inflows, pressures = inputs[: len(modes.velocity_lift)], inputs[len(modes.velocity_lift) :]
    mass, (laplacian, transposed) = projector.mass(), projector.viscous()
    eddy = np.zeros((len(mass), 0, mass.shape[1]))
    if consistent and len(modes.eddy_viscosity):
        eddy = projector.eddy(modes.eddy_viscosity)

    operators = Operators(
        mass,
        laplacian,
        transposed,
        projector.pressure(),
        projector.convection(),
        eddy,
        projector.continuity(),
        stacked([source.carried for source in inflows], (len(modes.velocity),)),
        stacked([source.carried for source in pressures], (len(modes.pressure),)),
        surfaces.head(pressures),
        _level(snapshots, modes.pressure),
        *surfaces.penalty(inflows),
    )
    if consistent:
        return operators
    return _with_paper_pressure_rows(operators, surfaces.curl(gradients), surfaces.inflow(inflows))
