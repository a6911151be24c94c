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


def eddy_stress(eddy_field: str, *equations: Equation) -> GalerkinTerm:
    """(test, div(nut (grad U + dev2(T(grad U))))), where nut shares the velocity's coefficients."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        core, frozen = on.mesh.core, on.schemes["U"]

        def side(group: list[Floats], owner: bool) -> Floats:
            """Each side of a face weighs its share of the stress by its own viscosity."""
            share = (core.weight if owner else 1 - core.weight)[:, None]

            def stress(velocity: Floats) -> Floats:
                flux = frozen.diffusive_flux(velocity, gradient := frozen.gradient(velocity))
                flux *= share
                if frozen.schemes.transposed_stress:
                    flux += core.transposed_stress_flux(gradient, owner)
                return flux

            reading = OnFace.owner if owner else OnFace.other
            viscosities = [(reading, nut) for nut in on.reduced.companions[eddy_field]]
            return on.outflow(tests, viscosities, on.each(stress, group))

        return on.by_group("Eddy viscosity", "U", lambda g: side(g, True) + side(g, False))

    return GalerkinTerm("eddy stress", equations, functions_of("U"), project, ("U",))
