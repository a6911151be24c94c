"""The force on each patch per unit density, as OpenFOAM's `forces` has it."""

from collections.abc import Callable, Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh
from ddrom.system.forms import PRESSURE_FORCE, VISCOUS_FORCE, Space, functions_of
from ddrom.terms.term import GalerkinTerm, Projector


def traction(mesh: Mesh, gradient: Floats, patch: str) -> Floats:
    """-dev(twoSymm(grad U)) . S on each face of a patch."""
    tensors, areas = gradient[mesh.nodes(patch)].reshape(-1, 3, 3), mesh.areas(patch)
    spherical = 2 / 3 * np.trace(tensors, axis1=1, axis2=2)[:, None] * areas
    return spherical - np.einsum("fij,fj->fi", tensors + tensors.transpose(0, 2, 1), areas)


def pressure_force(name: str, pressure: Space) -> GalerkinTerm:
    """The sum of p S."""

    def project(on: Projector, _: Sequence[Floats]) -> Floats:
        mesh = on.mesh
        rows = [(on.on_patch(p, pressure)[..., 0] @ mesh.areas(p)).T for p in mesh.surfaces]
        return mesh.ranks.sum(np.vstack([np.zeros((0, len(on.functions(pressure)))), *rows]))[
            :, None
        ]

    return GalerkinTerm(name, (PRESSURE_FORCE,), pressure, project)


def viscous_force(
    name: str, factor: str, viscosities: Callable[[Projector], Floats]
) -> GalerkinTerm:
    """The sum of the traction times a viscosity, of which `factor` weighs a stack."""

    def project(on: Projector, _: Sequence[Floats]) -> Floats:
        mesh, stack = on.mesh, viscosities(on)

        def integrate(velocity: Floats) -> Floats:
            gradient = on.schemes["U"].gradient(velocity)
            sums = [stack[:, mesh.nodes(p), 0] @ traction(mesh, gradient, p) for p in mesh.surfaces]
            return np.hstack([np.zeros((len(stack), 0)), *sums])

        return mesh.ranks.sum(on.each(integrate, on.functions(functions_of("U")))).T

    return GalerkinTerm(name, (VISCOUS_FORCE,), functions_of("U"), project, (factor,))


def forces(eddy_field: str | None) -> list[GalerkinTerm]:
    terms = [
        pressure_force("pressure force", functions_of("p")),
        pressure_force("force of the reference pressure", ("p:reference",)),
        viscous_force("viscous force", "nu", lambda on: np.ones((1, on.mesh.topology.n_nodes, 1))),
    ]
    if eddy_field:
        terms.append(viscous_force("eddy force", "U", lambda on: on.reduced.companions[eddy_field]))
    return terms
