"""A passive scalar: ds/dt + div(phi, s) = D laplacian(s)."""

from collections.abc import Sequence

from ddrom.case.description import Description
from ddrom.case.scalars import Scalar
from ddrom.reduction.build import SolvedField
from ddrom.system.forms import Equation
from ddrom.system.training import Input
from ddrom.terms.convection import convection
from ddrom.terms.diffusion import laplacian
from ddrom.terms.term import GalerkinTerm
from ddrom.terms.time_derivative import time_derivative


def scalar_fields(descriptions: Sequence[Description]) -> list[SolvedField]:
    """Those that all the cases have."""
    fields, by_case = [], [{s.parameter: s for s in each.scalars} for each in descriptions]
    for key, scalar in by_case[0].items():
        if all(key in case for case in by_case):
            values = [case[key].diffusivity for case in by_case]
            diffusivity = Input(key, scalar.name, speed_power=1), values
            fields.append(SolvedField(scalar.name, scalar.schemes, (diffusivity,), passive=True))
    return fields


def scalar_terms(scalar: Scalar) -> list[GalerkinTerm]:
    name, equation = scalar.name, Equation(f"transport of {scalar.name}", (scalar.name,))
    return [
        time_derivative(name, equation),
        convection(name, equation),
        laplacian(name, scalar.parameter, equation),
    ]
