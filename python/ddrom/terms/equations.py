"""Which fields are solved, and which terms their equations have."""

from collections.abc import Sequence
from dataclasses import replace

from ddrom.case.description import Description
from ddrom.case.schemes import Schemes
from ddrom.reduction.bases import Reduced
from ddrom.reduction.build import SolvedField
from ddrom.system.forms import MOMENTUM, POISSON
from ddrom.system.unknowns import SUPREMIZER
from ddrom.terms.boundary import boundary_vorticity, inflow_rate, penalty
from ddrom.terms.coefficients import Coefficients
from ddrom.terms.convection import convection
from ddrom.terms.diffusion import eddy_diffusion, laplacian, transposed_stress
from ddrom.terms.outputs import outputs
from ddrom.terms.pressure import divergence, dynamic_head, pressure_gradient
from ddrom.terms.scalars import scalar_terms
from ddrom.terms.sources import source_terms
from ddrom.terms.term import GalerkinTerm
from ddrom.terms.time_derivative import time_derivative


def consistent_terms(description: Description, coefficients: Coefficients) -> list[GalerkinTerm]:
    """The equations that the solver solved. The pressure's is the whole of momentum once more."""
    both = (MOMENTUM, POISSON)
    terms = [
        time_derivative("U", *both),
        convection("U", *both),
        laplacian("U", "nu", *both),
        pressure_gradient(),
        # The solver's flux is free of divergence, though its cell velocity is not quite.
        divergence("U", sign=0),
        divergence(SUPREMIZER),
        dynamic_head(),
    ]
    if description.schemes.transposed_stress:
        terms.append(transposed_stress(*both))
    if description.eddy_field:
        terms.append(eddy_diffusion("U", description.eddy_field, "", *both))
    if description.is_frozen:
        terms = terms[:1]
    for scalar in description.scalars:
        terms += scalar_terms(scalar, coefficients)
    for source in description.source_terms:
        terms += source_terms(source, coefficients)
    return terms


def paper_terms() -> list[GalerkinTerm]:
    """All but the penalty, which is on the patches that turn out to have inputs."""
    return [
        time_derivative("U", MOMENTUM),
        inflow_rate(),
        convection("U", MOMENTUM, POISSON),
        laplacian("U", "nu", MOMENTUM),
        transposed_stress(MOMENTUM),
        boundary_vorticity(),
        pressure_gradient(),
        divergence("U"),
        divergence(SUPREMIZER),
        dynamic_head(),
    ]


class Equations:
    """Those of the first case, with each coefficient's value in every case."""

    def __init__(self, descriptions: Sequence[Description], kind: str) -> None:
        self._first, coefficients = descriptions[0], Coefficients(descriptions)
        for name in ("nu", *self._first.named_parameters):
            coefficients.components(name, "U")
        self._paper = kind == "paper"
        self._terms = paper_terms() if self._paper else consistent_terms(self._first, coefficients)

        schemes = Schemes() if self._paper else self._first.schemes
        pressure = SolvedField("p", Schemes(velocity_gradient=schemes.pressure_gradient))
        scalars = [
            SolvedField(s.name, s.schemes, passive=s.buoyancy is None) for s in self._first.scalars
        ]
        if heat := next((each for each in scalars if not each.passive), None):
            on_faces = replace(pressure.schemes, laplacian=heat.schemes.laplacian)
            pressure = replace(pressure, schemes=on_faces, from_faces=True)
        self.fields = [
            replace(each, coefficients=coefficients.of(each.name))
            for each in (SolvedField("U", schemes), pressure, *scalars)
        ]

    def terms(self, reduced: Reduced) -> list[GalerkinTerm]:
        patches = dict.fromkeys(str(each.patch) for each in reduced.training.boundary_inputs("U"))
        held = penalty(list(patches)) if self._paper else []
        return [*self._terms, *held, *outputs(reduced, self._first.eddy_field)]
