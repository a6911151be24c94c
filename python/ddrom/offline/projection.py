"""Galerkin projection of the terms of the momentum equation."""

from collections.abc import Callable, Sequence

import numpy as np

from ddrom import _core, _progress
from ddrom._arrays import Floats, Indices
from ddrom._machine import thread_count, threaded_map
from ddrom.case import products
from ddrom.offline.data import Modes
from ddrom.offline.frozen import LinearOperators


class Projector:
    """Tests each term with the velocity modes, the supremizers and the pressure gradients.

    Face values take room, so they are made for `group` of the velocity's fields at a time.
    """

    def __init__(
        self, linear: LinearOperators, modes: Modes, gradients: Floats, group: int, threads: int
    ) -> None:
        self._linear, self._mesh, self._modes = linear, linear.mesh, modes
        self._gradients, self._group, self._threads = gradients, group, threads
        self._tests = (modes.velocity, modes.supremizer, gradients)
        self._velocities = [*modes.velocity, *modes.supremizer, *modes.velocity_lift]

    def _tested(self, fields: Floats) -> Floats:
        return np.vstack([products.inner(self._mesh, tests, fields) for tests in self._tests])

    def _by_group(self, stage: str, project: Callable[[list[Floats]], Floats]) -> Floats:
        """Join the projections of each group of the velocity's fields along the last axis."""
        parts, total = [], len(self._velocities)
        for begin in range(0, total, self._group):
            parts.append(project(self._velocities[begin : begin + self._group]))
            _progress.report(stage, min(begin + self._group, total), total)
        return np.concatenate(parts, axis=-1)

    def _each(self, operator: Callable[[Floats], Floats], fields: Sequence[Floats]) -> list[Floats]:
        return threaded_map(operator, fields, self._threads)

    def _trilinear(
        self,
        scalars: Sequence[Floats],
        vectors: Sequence[Floats],
        on_faces: bool = True,
        scalar_at: Indices | None = None,
    ) -> Floats:
        """Entry (i, j, k) tests the net outflow of scalar j times vector k, or their product."""
        core, internal = self._mesh.core, len(self._mesh.topology.neighbour)
        sums = _core.rom.project(
            [test for tests in self._tests for test in tests],
            core.owner if on_faces else None,
            core.other[:internal] if on_faces and internal else None,
            scalars,
            scalar_at,
            vectors,
            len(core.owner) if on_faces else self._mesh.n_cells,
            thread_count(),
        )
        return self._mesh.ranks.sum(sums).transpose(1, 2, 0)

    def _transposed_flux(self, slopes: Floats, owner_side: bool) -> Floats | float:
        if not self._linear.schemes.transposed_stress:
            return 0.0
        return self._mesh.core.transposed_stress_flux(slopes, owner_side)

    def mass(self) -> Floats:
        stacks = (self._modes.velocity, self._modes.supremizer, self._modes.velocity_lift)
        return np.hstack([self._tested(stack) for stack in stacks])

    def pressure(self) -> Floats:
        return self._tested(self._gradients)

    def viscous(self) -> Floats:
        """The Laplacian and div(dev2(T(grad U))), stacked on a new first axis."""
        core = self._mesh.core

        def both(velocity: Floats) -> Floats:
            slopes = self._linear.velocity_gradient(velocity)
            flux = self._linear.diffusive_flux(velocity, slopes)
            laplacian = core.net_outflow(flux)
            flux[:] = self._transposed_flux(slopes, True)
            flux += self._transposed_flux(slopes, False)
            return np.stack([laplacian, core.net_outflow(flux)])

        def project(group: list[Floats]) -> Floats:
            terms = self._each(both, group)
            return np.stack([self._tested(np.stack([t[part] for t in terms])) for part in (0, 1)])

        return self._by_group("Viscous terms", project)

    def convection(self, fluxes: Sequence[Floats]) -> Floats:
        """Flux j carrying field k. `bounded` takes away what a flux's own divergence adds."""
        mesh, imbalances = self._mesh, []
        if self._linear.schemes.convection.bounded:
            imbalances = [mesh.core.net_outflow(flux)[:, 0] * mesh.volumes for flux in fluxes]

        def project(group: list[Floats]) -> Floats:
            carried = self._trilinear(fluxes, self._each(self._linear.convected, group))
            return carried - self._trilinear(imbalances, group, False) if imbalances else carried

        return self._by_group("Convection", project)

    def eddy(self, viscosities: Floats) -> Floats:
        """The stress of field k under eddy viscosity j, one side of the faces at a time."""
        core = self._mesh.core

        def side(group: list[Floats], owner_side: bool) -> Floats:
            share = (core.weight if owner_side else 1 - core.weight)[:, None]

            def stress(velocity: Floats) -> Floats:
                slopes = self._linear.velocity_gradient(velocity)
                flux = self._linear.diffusive_flux(velocity, slopes)
                flux *= share
                flux += self._transposed_flux(slopes, owner_side)
                return flux

            at = core.owner if owner_side else core.other
            return self._trilinear(list(viscosities), self._each(stress, group), scalar_at=at)

        return self._by_group("Eddy viscosity", lambda g: side(g, True) + side(g, False))

    def continuity(self, fluxes: Sequence[Floats]) -> Floats:
        columns = [
            products.inner(self._mesh, self._modes.pressure, self._mesh.core.net_outflow(f)[None])
            for f in fluxes
        ]
        return np.hstack(columns)
