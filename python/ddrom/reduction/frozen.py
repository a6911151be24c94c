"""A field's schemes, with what is not linear in them frozen at its mean over the snapshots."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom._core.rom import OnFace, add_one_way_sums
from ddrom._machine import thread_count
from ddrom.case.schemes import Schemes
from ddrom.fv import calculus
from ddrom.fv.mesh import Mesh
from ddrom.fv.reconstruction import Reconstruction
from ddrom.reduction.snapshots import Snapshots

#: Means over this many snapshots are well within the error of freezing.
SAMPLES = 128


@dataclass(frozen=True)
class FrozenSchemes:
    """Each method is linear in its one field. A limiter is `None` where the scheme has none."""

    mesh: Mesh
    schemes: Schemes
    blend: Floats | None = None
    #: Given for a pressure whose gradient the solver makes from that normal to the faces.
    reconstruction: Reconstruction | None = None
    gradient_limiter: Floats | None = None
    extrapolation_limiter: Floats | None = None
    correction_limiter: Floats | None = None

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
        if scheme.extrapolates and scheme.gradient == self.schemes.velocity_gradient:
            gradient = self.gradient(field)
        elif scheme.extrapolates:
            limiter = self.extrapolation_limiter
            gradient = calculus.gradient(self.mesh, field, scheme.gradient, limiter)
        return self.mesh.core.blended_velocity(self.blend, field, gradient)


@dataclass(frozen=True)
class KeepingGradients(FrozenSchemes):
    """Most terms need each function's gradient, so the first `count` are kept."""

    count: int = 0
    #: By a field's address, which is its own for as long as it is held here.
    _kept: dict[int, tuple[Floats, Floats]] = dataclasses.field(default_factory=dict)

    def gradient(self, field: Floats) -> Floats:
        if kept := self._kept.get(field.ctypes.data):
            return kept[1]
        gradient = super().gradient(field)
        if len(self._kept) < self.count:
            self._kept[field.ctypes.data] = field, gradient
        return gradient


def _sample(count: int) -> Indices:
    """Spread by the golden ratio, which no period of the flow can fall in step with."""
    if count <= SAMPLES:
        return np.arange(count)
    return np.unique((np.arange(SAMPLES) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(int))


def _limiters(mesh: Mesh, schemes: Schemes, field: Floats) -> dict[str, Floats]:
    found = {}
    if schemes.velocity_gradient.cell_limit:
        found["gradient"] = calculus.gradient_limiter(mesh, field, schemes.velocity_gradient)
    if schemes.convection.extrapolates and (scheme := schemes.convection.gradient).cell_limit:
        same = scheme == schemes.velocity_gradient
        own = found["gradient"] if same else calculus.gradient_limiter(mesh, field, scheme)
        found["extrapolation"] = own
    if 0 < (strength := schemes.laplacian.correction) < 1:
        gradient = calculus.gradient(mesh, field, schemes.velocity_gradient, found.get("gradient"))
        found["correction"] = mesh.core.correction_limiter(field, gradient, strength)
    return found


class Freezer:
    """Watches the snapshots go by. `keeps_flux` if there is room for those of a sample of phi."""

    def __init__(self, snapshots: Snapshots, name: str, schemes: Schemes, keeps_flux: bool) -> None:
        self._snapshots, self._name, self._schemes = snapshots, name, schemes
        self._mesh, self._sample, self._keeps = snapshots.mesh, _sample(len(snapshots)), keeps_flux
        self._flux = "phi" if snapshots.all_hold("phi") else "U"
        self._sums: dict[str, Floats] = {}
        #: By face: the flux out of its owner, and that into it.
        self._one_way = np.zeros((2, len(self._mesh.core.owner)))

    def _add(self, key: str, part: Floats) -> None:
        if key in self._sums:
            self._sums[key] += part
        else:
            self._sums[key] = part.copy()

    def _add_fluxes(self, name: str, fields: list[Floats]) -> None:
        fluxes = [(OnFace.stored if name == "phi" else OnFace.flux, field) for field in fields]
        add_one_way_sums(self._mesh.core, fluxes, self._one_way, thread_count())

    def _add_blend(self, field: Floats, flux: Floats) -> None:
        """A blend counts for as much as the flux that it carries."""
        blend = calculus.convection_blend(self._mesh, field, flux, self._schemes.convection)
        self._add("blend", np.multiply(blend, np.abs(flux), out=blend))

    def _flux_of(self, number: int, field: Floats) -> Floats:
        if self._flux != self._name:
            out = None if self._keeps else np.zeros((1, *self._snapshots.shape(self._flux)))
            field = self._snapshots.read(self._flux, np.array([number]), out)[0]
        return field if self._flux == "phi" else self._mesh.core.linear_flux(field)

    def observe(self, name: str, numbers: Indices, block: Floats) -> None:
        rows, scheme = np.flatnonzero(np.isin(numbers, self._sample)), self._schemes.convection
        if name == self._flux and scheme.name != "linear" and not scheme.limited:
            self._add_fluxes(name, [block[row] for row in rows])
        for row in rows if name == self._name else ():
            for key, part in _limiters(self._mesh, self._schemes, block[row]).items():
                self._add(key, part)
            if scheme.limited:
                self._add_fluxes("phi", [flux := self._flux_of(numbers[row], block[row])])
                self._add_blend(block[row], flux)

    def _blend(self) -> Floats:
        mesh, (outward, inward) = self._mesh, self._one_way[..., None]
        if not self._schemes.convection.limited:
            for flux in (outward, -inward):
                self._add_blend(np.zeros((mesh.topology.n_nodes, 1)), flux)
        # Where next to nothing flows, round-off would pick the upwind side: stay linear there.
        sizes = np.sqrt(np.einsum("fa,fa->f", mesh.core.area, mesh.core.area))[:, None]
        still = 1e-8 * sizes * mesh.ranks.sum(self._one_way.sum()) / mesh.ranks.sum(sizes.sum())
        blend = self._sums.pop("blend")
        blend[:, :1] += still * mesh.core.weight[:, None]
        blend /= np.maximum(outward + inward + still, np.finfo(float).tiny)
        return blend

    def frozen(self, from_faces: bool) -> FrozenSchemes:
        """Once the field and the flux have been seen."""
        blend = None if self._schemes.convection.name == "linear" else self._blend()
        means = {f"{key}_limiter": total / len(self._sample) for key, total in self._sums.items()}
        reconstruction = Reconstruction(self._mesh) if from_faces else None
        return FrozenSchemes(self._mesh, self._schemes, blend, reconstruction, **means)
