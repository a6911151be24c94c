"""From interpolated fields to those sums of the cases that best meet the momentum equation."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg

from ddrom._arrays import Floats
from ddrom.case.schemes import Schemes
from ddrom.fv import calculus
from ddrom.fv.mesh import Mesh
from ddrom.reduction.frozen import FrozenSchemes

_GAUSS_NEWTON_STEPS = 2


class Momentum:
    """div(phi U) - div(stress) + grad p by cell, with the limiters of one flow.

    Whatever else the solver's equation holds is the residual that this leaves in the cases.
    """

    def __init__(
        self, mesh: Mesh, schemes: Schemes, velocity: Floats, flux: Floats, viscosity: Floats
    ) -> None:
        core, internal = mesh.core, len(mesh.topology.neighbour)
        blend = None
        if schemes.convection.name != "linear":
            blend = calculus.convection_blend(mesh, velocity, flux, schemes.convection)
        self._schemes, self._core = FrozenSchemes(mesh, schemes, blend), core
        self.mesh = mesh
        cells = np.concatenate([core.owner, core.other[:internal]])
        faces = np.r_[: len(core.owner), :internal]
        signs = np.repeat([1.0, -1.0], [len(core.owner), internal])
        self._sum = csr_array((signs, (cells, faces)), (mesh.n_cells, len(core.owner)))
        self._by_node, self._viscosity = viscosity, self._on_faces(viscosity)
        sizes = np.linalg.norm(core.area, axis=1, keepdims=True)
        reach = np.abs(np.sum((core.face_centre - mesh.centres[core.owner]) * core.area, axis=1))
        reach[:internal] *= 2
        self._conductance = sizes**2 / np.maximum(reach, 1e-300)[:, None]
        diagonal = abs(self._sum) @ (np.abs(flux) / 2 + self._viscosity * self._conductance)
        #: Makes a residual the change of velocity that would cancel it, in the L2 norm.
        self.weights: Floats = np.sqrt(mesh.volumes)[:, None] / diagonal

    def _on_faces(self, field: Floats) -> Floats:
        share = self._core.weight[:, None]
        return share * field[self._core.owner] + (1 - share) * field[self._core.other]

    def convected(self, velocity: Floats) -> Floats:
        return self._schemes.convected(velocity)

    def convection(self, flux: Floats, convected: Floats) -> Floats:
        return self._sum @ (flux * convected)

    def diffusion(self, velocity: Floats) -> Floats:
        gradient, areas = self._schemes.gradient(velocity), self._core.area
        flux = self._viscosity * self._schemes.diffusive_flux(velocity, gradient)
        if self._schemes.schemes.transposed_stress:
            stress = self._on_faces(self._by_node * gradient).reshape(-1, 3, 3)
            flux += np.einsum("fji,fi->fj", stress, areas)
            flux -= 2 / 3 * np.einsum("fii->f", stress)[:, None] * areas
        return -(self._sum @ flux)

    def pressure(self, pressure: Floats) -> Floats:
        return self._sum @ (self._on_faces(pressure) * self._core.area)

    def residual(self, velocity: Floats, flux: Floats, pressure: Floats) -> Floats:
        convection = self.convection(flux, self.convected(velocity))
        return convection + self.diffusion(velocity) + self.pressure(pressure)

    def balancing_pressure(self, residual: Floats, outlets: Sequence[str]) -> Floats:
        """By cell, the pressure whose gradient cancels most of a residual; zero on `outlets`."""
        mesh, live = (
            self.mesh,
            np.arange(len(self._conductance)) < len(self.mesh.topology.neighbour),
        )
        for patch in outlets:
            live[mesh.faces(patch)] = True
        force = self._on_faces(calculus.extrapolated(mesh, residual / mesh.volumes[:, None]))
        source = self._sum @ (live * np.sum(force * self._core.area, axis=1))
        laplacian = self._sum @ diags_array(live * self._conductance[:, 0]) @ self._sum.T
        jacobi = diags_array(1 / laplacian.diagonal())
        found: Floats = cg(laplacian, source, rtol=1e-4, maxiter=5000, M=jacobi)[0]
        return found


def corrections(
    equation: Momentum,
    stacks: Mapping[str, Floats],
    start: Mapping[str, Floats],
    free: Mapping[str, Floats],
    defect: Floats,
    outlets: Sequence[str],
) -> dict[str, Floats]:
    """Changes to the `start` weights of U and p, along the `free` columns. phi has those of U."""
    velocities, fluxes, pressures = (
        np.tensordot(free[key].T, stacks[name], axes=1)
        for name, key in (("U", "U"), ("phi", "U"), ("p", "p"))
    )
    convected = [equation.convected(each) for each in velocities]
    diffused = [equation.diffusion(each) for each in velocities]
    pushed = [equation.pressure(each) for each in pressures]
    change = {name: np.zeros_like(start[name]) for name in free}

    def fields() -> list[Floats]:
        pairs = (("U", "U"), ("phi", "U"), ("p", "p"))
        return [np.tensordot(start[key] + change[key], stacks[name], axes=1) for name, key in pairs]

    for _ in range(_GAUSS_NEWTON_STEPS):
        velocity, flux, pressure = fields()
        carried = equation.convected(velocity)
        columns = [
            equation.convection(flux, own) + equation.convection(own_flux, carried) + diffusion
            for own, own_flux, diffusion in zip(convected, fluxes, diffused, strict=True)
        ]
        jacobian = (np.array(columns + pushed) * equation.weights).reshape(
            len(columns + pushed), -1
        )
        residual = (equation.residual(velocity, flux, pressure) - defect) * equation.weights
        sizes = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-300)
        jacobian /= sizes[:, None]
        step = np.linalg.lstsq(jacobian @ jacobian.T, -jacobian @ residual.ravel(), rcond=1e-12)[0]
        for name, part in zip(("U", "p"), np.split(step / sizes, [len(columns)]), strict=True):
            change[name] += free[name] @ part

    # Least squares barely feels a smooth error in p, which is what forces feel. Poisson's does.
    mesh, residual = equation.mesh, equation.residual(*fields()) - defect
    rest, roots = equation.balancing_pressure(residual, outlets), np.sqrt(mesh.volumes)
    shapes = np.vstack([pressures[:, : mesh.n_cells, 0], np.full(mesh.n_cells, float(not outlets))])
    change["p"] += free["p"] @ np.linalg.lstsq((shapes * roots).T, rest * roots, rcond=1e-8)[0][:-1]
    return change
