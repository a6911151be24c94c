"""OpenFOAM's explicit operators on fields, and the L2 inner product.

Gradients and Laplacians follow the fvSchemes of the case that a field came from. Any other field
gets `Gauss linear` and `corrected`.
"""

from ddrom._arrays import Floats
from ddrom._machine import serial_blas
from ddrom.case import calculus, products
from ddrom.case.field import Field
from ddrom.case.schemes import GradientScheme, NormalScheme, SchemeReader

__all__ = ["curl", "div", "grad", "inner", "laplacian"]

_KINDS = {1: "scalar", 3: "vector", 6: "symmetric tensor", 9: "tensor"}


def _require(operator: str, field: Field, *widths: int) -> None:
    if not isinstance(field, Field):
        raise ValueError(f"{operator} takes a Field, not a {type(field).__name__}")
    if (width := field.nodes.shape[1]) not in widths:
        wanted = " or a ".join(_KINDS[each] for each in widths)
        raise ValueError(f"{field.name} is a {_KINDS[width]}; {operator} takes a {wanted}")


def _gradient(field: Field) -> Floats:
    key = f"grad({field.name})"
    scheme = SchemeReader(field.root).gradient(key) if field.root else GradientScheme()
    return calculus.gradient(field.mesh, field.nodes, scheme)


def _from_cells(operator: str, field: Field, cells: Floats) -> Field:
    nodes = calculus.extrapolated(field.mesh, cells)
    return Field(f"{operator}({field.name})", field.mesh, nodes, field.root)


def grad(field: Field) -> Field:
    """The gradient of a scalar or a vector. Entry [i, j] is the derivative of j along i."""
    _require("grad", field, 1, 3)
    return Field(f"grad({field.name})", field.mesh, _gradient(field), field.root)


def div(field: Field) -> Field:
    """The divergence of a vector or a tensor, interpolated linearly."""
    _require("div", field, 3, 9)
    core = field.mesh.core
    return _from_cells("div", field, core.net_outflow(core.linear_flux(field.nodes)))


def curl(field: Field) -> Field:
    """The curl of a vector."""
    _require("curl", field, 3)
    return Field(f"curl({field.name})", field.mesh, calculus.curl_of(_gradient(field)), field.root)


def laplacian(field: Field) -> Field:
    """The Laplacian of a scalar or a vector."""
    _require("laplacian", field, 1, 3)
    keys = [f"laplacian({factor}{field.name})" for factor in ("", "nuEff,", "nu,", "DT,")]
    scheme = SchemeReader(field.root).laplacian(*keys) if field.root else NormalScheme()
    flux = calculus.diffusive_flux(field.mesh, field.nodes, _gradient(field), scheme)
    return _from_cells("laplacian", field, field.mesh.core.net_outflow(flux))


def inner(left: Field, right: Field) -> float:
    """The sum over the cells of volume times `left . right`."""
    _require("inner", left, 1, 3, 9)
    _require("inner", right, left.nodes.shape[1])
    if not left.mesh.same_as(right.mesh):
        raise ValueError(f"{left.name} and {right.name} lie on different meshes")
    with serial_blas():
        return float(products.inner(left.mesh, left.nodes[None], right.nodes[None])[0, 0])
