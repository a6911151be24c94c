"""Diffusion and the viscous stress: the paper's B and B_T, and the eddy viscosity's C_T."""

from collections.abc import Callable, Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom._core.rom import OnFace
from ddrom.reduction.frozen import FrozenSchemes
from ddrom.system.forms import Equation, functions_of
from ddrom.terms.term import GalerkinTerm, Projector


def _divergence_of(
    flux: Callable[[FrozenSchemes, Floats], Floats], field: str
) -> Callable[[Projector, Sequence[Floats]], Floats]:
    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        def divergence(function: Floats) -> Floats:
            return on.mesh.core.net_outflow(flux(on.schemes[field], function))

        stage = f"Diffusion of {field}"
        return on.by_group(
            stage, field, lambda g: on.inner(tests, np.stack(on.each(divergence, g)))
        )

    return project


def laplacian(field: str, diffusivity: str, *equations: Equation) -> GalerkinTerm:
    """diffusivity * (test, laplacian(field))."""

    def flux(frozen: FrozenSchemes, function: Floats) -> Floats:
        return frozen.diffusive_flux(function, frozen.gradient(function))

    project, name = _divergence_of(flux, field), f"laplacian of {field}"
    return GalerkinTerm(name, equations, functions_of(field), project, (diffusivity,))


def transposed_stress(*equations: Equation) -> GalerkinTerm:
    """nu * (test, div(dev2(T(grad U))))."""

    def flux(frozen: FrozenSchemes, velocity: Floats) -> Floats:
        gradient, side = frozen.gradient(velocity), frozen.mesh.core.transposed_stress_flux
        return side(gradient, True) + side(gradient, False)

    project = _divergence_of(flux, "U")
    return GalerkinTerm("transposed stress", equations, functions_of("U"), project, ("nu",))


def eddy_diffusion(field: str, eddy: str, scale: str, *equations: Equation) -> GalerkinTerm:
    """(test, div(nut grad(field))), where nut shares the velocity's coefficients.

    The velocity's gradient has dev2(T(grad U)) added, if its viscous stress has.
    """

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        core, frozen = on.mesh.core, on.schemes[field]

        def side(group: list[Floats], owner: bool) -> Floats:
            """Each side of a face weighs its share of the flux by its own diffusivity."""
            share = (core.weight if owner else 1 - core.weight)[:, None]

            def on_faces(function: Floats) -> Floats:
                flux = frozen.diffusive_flux(function, gradient := frozen.gradient(function))
                flux *= share
                if frozen.schemes.transposed_stress:
                    flux += core.transposed_stress_flux(gradient, owner)
                return flux

            reading = OnFace.owner if owner else OnFace.other
            diffusivities = [(reading, mode) for mode in on.reduced.companions[eddy]]
            return on.outflow(tests, diffusivities, on.each(on_faces, group))

        return on.by_group(
            f"Eddy diffusion of {field}", field, lambda g: side(g, True) + side(g, False)
        )

    name = "eddy stress" if field == "U" else f"eddy diffusion of {field}"
    return GalerkinTerm(name, equations, functions_of(field), project, ("U",), scale=scale)
