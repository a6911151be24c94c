"""The reduced operators that are integrals over patches."""

from collections.abc import Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom._machine import threaded_map
from ddrom.fv.calculus import curl_of
from ddrom.reduction.data import ForceOperators, Modes
from ddrom.reduction.frozen import LinearOperators
from ddrom.reduction.inputs import RecordedInput


class SurfaceTerms:
    def __init__(self, linear: LinearOperators, modes: Modes, threads: int) -> None:
        self._mesh, self._modes = linear.mesh, modes
        self._velocities = (modes.velocity, modes.supremizer, modes.velocity_lift)
        self._linear, self._threads = linear, threads

    def _on(self, patch: str, stacks: Sequence[Floats]) -> Floats:
        return np.concatenate([stack[:, self._mesh.nodes(patch)] for stack in stacks])

    def _slopes(self, velocity: Floats) -> dict[str, Floats]:
        slopes = self._linear.velocity_gradient(velocity)
        return {patch: slopes[self._mesh.nodes(patch)].copy() for patch in self._mesh.surfaces}

    def _every_velocity(self) -> list[Floats]:
        return [field for stack in self._velocities for field in stack]

    def forces(self) -> dict[str, ForceOperators]:
        """As OpenFOAM's `forces` has them: p S, and minus nuEff dev(twoSymm(grad U)) . S."""
        mesh, modes = self._mesh, self._modes
        viscosities = modes.eddy_viscosity

        def integrate(velocity: Floats) -> dict[str, Floats]:
            sums = {}
            for patch, flat in self._slopes(velocity).items():
                slopes, areas = flat.reshape(-1, 3, 3), mesh.areas(patch)
                traction = 2 / 3 * np.trace(slopes, axis1=1, axis2=2)[:, None] * areas
                traction -= np.einsum("fij,fj->fi", slopes + slopes.transpose(0, 2, 1), areas)
                weights = np.vstack([np.ones(len(areas)), viscosities[:, mesh.nodes(patch), 0]])
                sums[patch] = (weights @ traction).T
            return sums

        by_field = threaded_map(integrate, self._every_velocity(), self._threads)
        forces = {}
        for patch in mesh.surfaces:
            stress = mesh.ranks.sum(np.stack([sums[patch] for sums in by_field], axis=-1))
            pressures = self._on(patch, (modes.pressure, modes.pressure_lift))[..., 0]
            pressure = mesh.ranks.sum(pressures @ mesh.areas(patch)).T
            forces[patch] = ForceOperators(pressure, stress[:, 0], stress[:, 1:])
        return forces

    def curl(self, gradients: Floats) -> Floats:
        """The paper's N: the boundary integral of curl(velocity j) . (n x grad(pressure i))."""
        mesh = self._mesh

        def integrate(velocity: Floats) -> Floats:
            total = np.zeros(len(gradients))
            for patch, slopes in self._slopes(velocity).items():
                turned = np.cross(curl_of(slopes), mesh.areas(patch))
                total += np.tensordot(gradients[:, mesh.nodes(patch)], turned, axes=2)
            return total

        columns = threaded_map(integrate, self._every_velocity(), self._threads)
        return mesh.ranks.sum(np.stack(columns, axis=1))

    def inflow(self, inputs: Sequence[RecordedInput]) -> Floats:
        """The paper's L per unit rate of an input: the integral of pressure i times n . profile."""
        mesh, modes = self._mesh, self._modes
        result = np.zeros((len(modes.pressure) + len(modes.pressure_lift), len(inputs)))
        for column, source in enumerate(inputs):
            patch = source.description.patch
            outflow = np.sum(source.lift[mesh.nodes(patch)] * mesh.areas(patch), axis=1)
            result[:, column] = (
                self._on(patch, (modes.pressure, modes.pressure_lift))[..., 0] @ outflow
            )
        return mesh.ranks.sum(result)

    def penalty(self, inputs: Sequence[RecordedInput]) -> tuple[Floats, Floats]:
        """The paper's E and D, which sum over faces with no areas. A patch has its E once."""
        count = len(self._modes.velocity) + len(self._modes.supremizer)
        matrix, vector = np.zeros((len(inputs), count, count)), np.zeros((len(inputs), count))
        for row, source in enumerate(inputs):
            patch = source.description.patch
            values = self._on(patch, self._velocities[:2])
            vector[row] = np.tensordot(values, source.lift[self._mesh.nodes(patch)], axes=2)
            if source.description.profile == 0:
                matrix[row] = np.tensordot(values, values, axes=([1, 2], [1, 2]))
        return self._mesh.ranks.sum(matrix), self._mesh.ranks.sum(vector)

    def head(self, inputs: Sequence[RecordedInput]) -> Floats:
        count = len(self._every_velocity())
        forms = np.zeros((len(inputs), count, count))
        for row, source in enumerate(inputs):
            if source.head_weights is not None:
                values = self._on(source.description.patch, self._velocities)
                weighted = values * source.head_weights[:, None]
                forms[row] = np.tensordot(weighted, values, axes=([1, 2], [1, 2]))
        return self._mesh.ranks.sum(forms)
