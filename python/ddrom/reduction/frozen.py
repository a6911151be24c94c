"""A field's schemes, with what is not linear in them frozen at its mean over the snapshots."""

from dataclasses import dataclass

import numpy as np

from ddrom import _progress
from ddrom._arrays import Floats, Indices
from ddrom.case.schemes import Schemes
from ddrom.fv import calculus
from ddrom.fv.mesh import Mesh
from ddrom.fv.reconstruction import Reconstruction
from ddrom.reduction.snapshots import Snapshots

#: Means over this many snapshots are well within the error of freezing.
_SAMPLES = 128


@dataclass(frozen=True)
class FrozenSchemes:
    """Each method is linear in its one field. A limiter is `None` where the scheme has none."""

    mesh: Mesh
    schemes: Schemes
    blend: Floats | None = None
    gradient_limiter: Floats | None = None
    extrapolation_limiter: Floats | None = None
    correction_limiter: Floats | None = None
    #: Given for a pressure whose gradient the solver makes from that normal to the faces.
    reconstruction: Reconstruction | None = None

    def gradient(self, field: Floats) -> Floats:
        scheme = self.schemes.velocity_gradient
        gradient = calculus.gradient(self.mesh, field, scheme, self.gradient_limiter)
        if self.reconstruction:
            return self.reconstruction(self.diffusive_flux(field, gradient))
        return gradient

    def diffusive_flux(self, field: Floats, gradient: Floats) -> Floats:
        scheme = self.schemes.laplacian
        return calculus.diffusive_flux(self.mesh, field, gradient, scheme, self.correction_limiter)

    def convected(self, field: Floats) -> Floats:
        """The field on faces, as the convection scheme has it."""
        scheme, gradient = self.schemes.convection, None
        if scheme.extrapolates:
            limiter = self.extrapolation_limiter
            gradient = calculus.gradient(self.mesh, field, scheme.gradient, limiter)
        return self.mesh.core.blended_velocity(self.blend, field, gradient)


def _sample(count: int) -> Indices:
    """Spread by the golden ratio, which no period of the flow can fall in step with."""
    if count <= _SAMPLES:
        return np.arange(count)
    return np.unique((np.arange(_SAMPLES) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(int))


def _limiters(mesh: Mesh, schemes: Schemes, field: Floats) -> dict[str, Floats]:
    found = {}
    if schemes.velocity_gradient.cell_limit:
        found["gradient"] = calculus.gradient_limiter(mesh, field, schemes.velocity_gradient)
    if schemes.convection.extrapolates and (scheme := schemes.convection.gradient).cell_limit:
        found["extrapolation"] = calculus.gradient_limiter(mesh, field, scheme)
    if 0 < (strength := schemes.laplacian.correction) < 1:
        gradient = calculus.gradient(mesh, field, schemes.velocity_gradient, found.get("gradient"))
        found["correction"] = mesh.core.correction_limiter(field, gradient, strength)
    return found


def _flux(snapshots: Snapshots, number: Indices, stored: bool) -> Floats:
    if stored:
        return snapshots.read("phi", number)[0]
    return snapshots.mesh.core.linear_flux(snapshots.read("U", number)[0])


def freeze(
    snapshots: Snapshots, name: str, schemes: Schemes, from_faces: bool = False
) -> FrozenSchemes:
    mesh, numbers = snapshots.mesh, _sample(len(snapshots))
    blends, stored_flux = schemes.convection.name != "linear", snapshots.all_hold("phi")
    sums: dict[str, Floats] = {}
    for done, number in enumerate(numbers[:, None], start=1):
        field = snapshots.read(name, number)[0]
        parts = _limiters(mesh, schemes, field)
        if blends:
            # A blend counts for as much as the flux that it carries.
            parts["flux"] = np.abs(flux := _flux(snapshots, number, stored_flux))
            parts["blend"] = calculus.convection_blend(mesh, field, flux, schemes.convection)
            parts["blend"] *= parts["flux"]
        if not parts:
            break
        for key, part in parts.items():
            sums[key] = np.add(part, sums.get(key, 0.0), out=part)
        _progress.report(f"Freezing the schemes of {name}", done, len(numbers))

    blend = None
    if blends:
        # Where next to nothing flows, round-off would pick the upwind side: stay linear there.
        sizes = np.linalg.norm(mesh.core.area, axis=1, keepdims=True)
        still = 1e-8 * sizes * mesh.ranks.sum(sums["flux"].sum()) / mesh.ranks.sum(sizes.sum())
        blend = sums.pop("blend")
        blend[:, :1] += still * mesh.core.weight[:, None]
        blend /= np.maximum(sums.pop("flux") + still, np.finfo(float).tiny)
    reconstruction = Reconstruction(mesh) if from_faces else None
    means = {f"{key}_limiter": total / len(numbers) for key, total in sums.items()}
    return FrozenSchemes(mesh, schemes, blend, **means, reconstruction=reconstruction)
