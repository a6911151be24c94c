"""The case's schemes with what is not linear in them frozen at its mean over the snapshots."""

from dataclasses import dataclass

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats, Indices
from ddrom.case.schemes import Schemes
from ddrom.fv import calculus
from ddrom.fv.mesh import Mesh
from ddrom.reduction.snapshots import Snapshots

#: Means over this many snapshots are well within the error of freezing.
_SAMPLES = 128


@dataclass(frozen=True)
class LinearOperators:
    """Each method is linear in its one field. A limiter is `None` where the scheme has none."""

    mesh: Mesh
    schemes: Schemes
    blend: Floats | None = None
    velocity_limiter: Floats | None = None
    extrapolation_limiter: Floats | None = None
    pressure_limiter: Floats | None = None
    correction_limiter: Floats | None = None

    def pressure_gradient(self, pressure: Floats) -> Floats:
        scheme = self.schemes.pressure_gradient
        return calculus.gradient(self.mesh, pressure, scheme, self.pressure_limiter)

    def velocity_gradient(self, velocity: Floats) -> Floats:
        scheme = self.schemes.velocity_gradient
        return calculus.gradient(self.mesh, velocity, scheme, self.velocity_limiter)

    def diffusive_flux(self, velocity: Floats, slopes: Floats) -> Floats:
        scheme = self.schemes.laplacian
        return calculus.diffusive_flux(self.mesh, velocity, slopes, scheme, self.correction_limiter)

    def convected(self, velocity: Floats) -> Floats:
        """The velocity on faces, as the convection scheme has it."""
        scheme, slopes = self.schemes.convection, None
        if scheme.extrapolates:
            limiter = self.extrapolation_limiter
            slopes = calculus.gradient(self.mesh, velocity, scheme.gradient, limiter)
        return self.mesh.core.blended_velocity(self.blend, velocity, slopes)


def _sample(count: int) -> Indices:
    """Spread by the golden ratio, which no period of the flow can fall in step with."""
    if count <= _SAMPLES:
        return np.arange(count)
    return np.unique((np.arange(_SAMPLES) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(int))


def _limiters(mesh: Mesh, schemes: Schemes, velocity: Floats) -> dict[str, Floats]:
    found = {}
    if schemes.velocity_gradient.cell_limit:
        found["velocity"] = calculus.gradient_limiter(mesh, velocity, schemes.velocity_gradient)
    if schemes.convection.extrapolates and (scheme := schemes.convection.gradient).cell_limit:
        found["extrapolation"] = calculus.gradient_limiter(mesh, velocity, scheme)
    if 0 < (strength := schemes.laplacian.correction) < 1:
        slopes = calculus.gradient(mesh, velocity, schemes.velocity_gradient, found.get("velocity"))
        found["correction"] = mesh.core.correction_limiter(velocity, slopes, strength)
    return found


def freeze(snapshots: Snapshots, schemes: Schemes) -> LinearOperators:
    mesh, numbers = snapshots.mesh, _sample(len(snapshots))
    blends, stored_flux = schemes.convection.name != "linear", snapshots.all_hold("phi")
    sums: dict[str, Floats] = {}
    for done, number in enumerate(numbers[:, None], start=1):
        velocity = snapshots.read("U", number)[0]
        parts = _limiters(mesh, schemes, velocity)
        if schemes.pressure_gradient.cell_limit:
            pressure = snapshots.read("p", number)[0]
            parts["pressure"] = calculus.gradient_limiter(mesh, pressure, schemes.pressure_gradient)
        if blends:
            flux = (
                snapshots.read("phi", number)[0] if stored_flux else mesh.core.linear_flux(velocity)
            )
            # A blend counts for as much as the flux that it carries.
            parts["flux"] = np.abs(flux)
            parts["blend"] = calculus.convection_blend(mesh, velocity, flux, schemes.convection)
            parts["blend"] *= parts["flux"]
        if not parts:
            break
        for name, part in parts.items():
            sums[name] = np.add(part, sums.get(name, 0.0), out=part)
        _progress.report("Freezing the schemes", done, len(numbers))

    blend = None
    if blends:
        # Where next to nothing flows, round-off would pick the upwind side: stay linear there.
        sizes = np.linalg.norm(mesh.core.area, axis=1, keepdims=True)
        still = 1e-8 * sizes * mesh.ranks.sum(sums["flux"].sum()) / mesh.ranks.sum(sizes.sum())
        blend = sums.pop("blend")
        blend[:, :1] += still * mesh.core.weight[:, None]
        blend /= np.maximum(sums.pop("flux") + still, np.finfo(float).tiny)
    means = {f"{name}_limiter": total / len(numbers) for name, total in sums.items()}
    return LinearOperators(mesh, schemes, blend, **means)
