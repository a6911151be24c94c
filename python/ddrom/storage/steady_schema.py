"""Format 2 of a steady model, key by key."""

from ddrom.case.entries import Coefficient
from ddrom.case.schemes import Schemes
from ddrom.fv.schemes import ConvectionScheme, GradientScheme, NormalScheme
from ddrom.steady.fitted import SteadyFit, Sweep, Transport
from ddrom.steady.interpolation import Interpolant, Snapshots
from ddrom.steady.kriging import Kernel
from ddrom.steady.space import Space
from ddrom.storage.schema import SUMMARY, TUPLE, Codec, mapping, optional, record

_GRADIENT = record(GradientScheme, "least_squares cell_limit")
_SCHEMES = record(
    Schemes,
    "velocity_gradient pressure_gradient laplacian convection transposed_stress notes",
    velocity_gradient=_GRADIENT,
    pressure_gradient=_GRADIENT,
    laplacian=record(NormalScheme, "orthogonal correction"),
    convection=record(ConvectionScheme, "name strength bounded gradient", gradient=_GRADIENT),
    notes=TUPLE,
)
_SWEEP = record(
    Sweep,
    "domain names space fields fluxes defects displacements shape_modes schemes scalars "
    "eddy_field gravity coefficients signature",
    # The mesh and the template lie at the top of the file, as every model's do.
    domain=Codec(lambda _: None, lambda domain: domain),
    names=TUPLE,
    space=record(Space, "table axes", axes=TUPLE),
    fields=mapping(record(Snapshots, "values gram prescribed level", prescribed=TUPLE)),
    schemes=_SCHEMES,
    scalars=mapping(
        record(
            Transport,
            "schemes molecular turbulent buoyancy",
            schemes=_SCHEMES,
            turbulent=optional(TUPLE),
        )
    ),
    gravity=optional(TUPLE),
    coefficients=mapping(Codec(list, lambda tree: Coefficient(*map(tuple, tree)))),
)
STEADY = record(
    SteadyFit,
    "sweep interpolants shares left_out error_scales summary",
    sweep=_SWEEP,
    interpolants=mapping(
        record(Interpolant, "cases powers kernel", kernel=record(Kernel, "log_lengths stretches"))
    ),
    summary=SUMMARY,
)
