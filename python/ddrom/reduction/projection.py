"""Galerkin projection of the terms of the momentum equation."""

from collections.abc import Callable, Sequence

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats
from ddrom._core.rom import OnFace, project_outflow, project_product
from ddrom._machine import thread_count, threaded_map
from ddrom.fv import products
from ddrom.reduction.budget import Plan
from ddrom.reduction.data import Modes
from ddrom.reduction.frozen import LinearOperators

Factor = tuple[OnFace, Floats]


class Projector:
    """Tests each term with the velocity modes, the supremizers and the pressure gradients.

    Face values take room, so they are made for a group of the velocity's fields at a time. The
    first modes have `stored_fluxes`, if there are any; all other fluxes are interpolated.
    """

    def __init__(
        self,
        linear: LinearOperators,
        modes: Modes,
        gradients: Floats,
        stored_fluxes: Sequence[Floats],
        plan: Plan,
    ) -> None:
        self._linear, self._mesh, self._modes = linear, linear.mesh, modes
        self._gradients, self._group, self._threads = gradients, plan.group, plan.threads
        self._tests = (modes.velocity, modes.supremizer, gradients)
        self._each_test = [test for tests in self._tests for test in tests]
        moving = [*modes.velocity, *modes.supremizer]
        self._velocities = [*moving, *modes.velocity_lift]
        self._fluxes = [(OnFace.stored, flux) for flux in stored_fluxes]
        self._fluxes += [(OnFace.flux, field) for field in moving[len(stored_fluxes) :]]

    def _tested(self, fields: Floats) -> Floats:
        return np.vstack([products.inner(self._mesh, tests, fields) for tests in self._tests])

    def _by_group(self, stage: str, project: Callable[[list[Floats]], Floats]) -> Floats:
        """Join the projections of each group of the velocity's fields along the last axis."""
        parts, total = [], len(self._velocities)
        for group in np.array_split(np.arange(total), -(-total // self._group)):
            parts.append(project([self._velocities[k] for k in group]))
            _progress.report(stage, int(group[-1]) + 1, total)
        return np.concatenate(parts, axis=-1)

    def _each(self, operator: Callable[[Floats], Floats], fields: Sequence[Floats]) -> list[Floats]:
        return threaded_map(operator, fields, self._threads)

    def _tensor(self, sums: Floats) -> Floats:
        """From the core's order and this rank's share to (test, factor, field)."""
        return self._mesh.ranks.sum(sums).transpose(1, 2, 0)

    def _outflow(self, factors: Sequence[Factor], vectors: Sequence[Floats]) -> Floats:
        """Entry (i, j, k) tests the net outflow of factor j times vector k, which is by face."""
        core, tests = self._mesh.core, self._each_test
        return self._tensor(project_outflow(core, tests, factors, vectors, thread_count()))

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

    def _divergences(self) -> Floats:
        """Of each flux, as a stack of fields by cell."""
        core = self._mesh.core
        divergences = np.empty((len(self._fluxes), self._mesh.n_cells, 1))

        def fill(row: int) -> None:
            reading, field = self._fluxes[row]
            flux = core.linear_flux(field) if reading is OnFace.flux else field
            divergences[row] = core.net_outflow(flux)

        threaded_map(fill, range(len(divergences)), self._threads)
        return divergences

    def continuity(self) -> Floats:
        return products.inner(self._mesh, self._modes.pressure, self._divergences())

    def convection(self) -> Floats:
        """Flux j carrying field k. `bounded` takes away what a flux's own divergence adds."""
        mesh, linear = self._mesh, self._linear
        carried = self._by_group(
            "Convection", lambda g: self._outflow(self._fluxes, self._each(linear.convected, g))
        )
        if linear.schemes.convection.bounded:
            imbalances = self._divergences()
            imbalances *= mesh.volumes[:, None]
            fields = self._each_test, list(imbalances), self._velocities
            carried -= self._tensor(project_product(mesh.n_cells, *fields, thread_count()))
        return carried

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

            reading = OnFace.owner if owner_side else OnFace.other
            return self._outflow([(reading, nut) for nut in viscosities], self._each(stress, group))

        return self._by_group("Eddy viscosity", lambda g: side(g, True) + side(g, False))
