"""The pressure's gradient, continuity and the dynamic head: the paper's H, D and P."""

from collections.abc import Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.system.forms import CONTINUITY, MOMENTUM, POISSON, Equation, functions_of
from ddrom.terms.term import GalerkinTerm, Projector


def pressure_gradient() -> GalerkinTerm:
    """-(test, grad p)."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        return on.inner(tests, on.pressure_gradients)

    equations = (MOMENTUM, POISSON)
    return GalerkinTerm("pressure gradient", equations, functions_of("p"), project, sign=-1)


def divergence(basis: str, sign: float = -1) -> GalerkinTerm:
    """-(test, div U), for the velocity modes or for the supremizers."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        modes = on.reduced.counts["U"]
        return on.inner(
            tests, on.divergences(on.fluxes[:modes] if basis == "U" else on.fluxes[modes:])
        )

    return GalerkinTerm(f"divergence of {basis}", (CONTINUITY,), (basis,), project, sign=sign)


def dynamic_head() -> GalerkinTerm:
    """p = p0 - |U|^2 / 2 where the flow enters a total-pressure patch, in the row of its input."""
    velocity = functions_of("U")

    def project(on: Projector, _: Sequence[Floats]) -> Floats:
        inputs, count = on.reduced.training.boundary_inputs("p"), len(on.functions(velocity))
        forms = np.zeros((len(inputs), count, count))
        for form, source in zip(forms, inputs, strict=True):
            if source.name in on.head_weights:
                values = on.on_patch(source.patch, velocity)
                weighted = values * on.head_weights[source.name][:, None]
                form[:] = np.tensordot(weighted, values, axes=([1, 2], [1, 2]))
        return on.mesh.ranks.sum(forms)

    equation = Equation("total pressure", ("p:inputs",))
    return GalerkinTerm("dynamic head", (equation,), velocity, project, velocity, sign=-1)
