"""Which fields are solved, and which terms their equations have."""

from collections.abc import Sequence

from ddrom.case.description import Description
from ddrom.case.schemes import Schemes
from ddrom.case.window import Window
from ddrom.reduction.bases import Reduced
from ddrom.reduction.build import SolvedField
from ddrom.system.forms import MOMENTUM, POISSON
from ddrom.system.training import Input
from ddrom.system.unknowns import SUPREMIZER
from ddrom.terms.boundary import boundary_vorticity, inflow_rate, penalty
from ddrom.terms.convection import convection
from ddrom.terms.diffusion import eddy_stress, laplacian, transposed_stress
from ddrom.terms.forces import forces
from ddrom.terms.pressure import divergence, dynamic_head, pressure_gradient
from ddrom.terms.scalars import scalar_fields, scalar_terms
from ddrom.terms.term import GalerkinTerm
from ddrom.terms.time_derivative import time_derivative


def solved_fields(
    windows: Sequence[Window], descriptions: Sequence[Description], kind: str
) -> list[SolvedField]:
    schemes = descriptions[0].schemes if kind == "consistent" else Schemes()
    viscosity = Input("nu", "U", speed_power=1), [window.nu for window in windows]
    return [
        SolvedField("U", schemes, (viscosity,)),
        SolvedField("p", Schemes(velocity_gradient=schemes.pressure_gradient)),
        *scalar_fields(descriptions) * (kind == "consistent"),
    ]


def consistent_terms(description: Description, reduced: Reduced) -> list[GalerkinTerm]:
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
        *forces(description.eddy_field),
        *(term for s in description.scalars if s.name in reduced.bases for term in scalar_terms(s)),
    ]
    if description.schemes.transposed_stress:
        terms.append(transposed_stress(*both))
    if description.eddy_field:
        terms.append(eddy_stress(description.eddy_field, *both))
    return terms


def paper_terms(description: Description, reduced: Reduced) -> list[GalerkinTerm]:
    patches = dict.fromkeys(str(each.patch) for each in reduced.training.boundary_inputs("U"))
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
        *penalty(list(patches)),
        *forces(description.eddy_field),
    ]


TERMS = {"consistent": consistent_terms, "paper": paper_terms}
