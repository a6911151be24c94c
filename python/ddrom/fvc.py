"""OpenFOAM's explicit operators on fields, and the L2 inner product.

Gradients and Laplacians follow the fvSchemes of the case that a field came from. Any other field
gets `Gauss linear` and `corrected`.
"""

from dataclasses import replace

from ddrom._arrays import Floats
from ddrom._machine import serial_blas
from ddrom.case.schemes import SchemeReader
from ddrom.case.settings import Settings
from ddrom.fv import calculus, products
from ddrom.fv.field import Field, NodeField, by_node
from ddrom.fv.schemes import GradientScheme, NormalScheme

__all__ = ["curl", "div", "grad", "inner", "laplacian"]

_KINDS = {1: "scalar", 3: "vector", 6: "symmetric tensor", 9: "tensor"}


def _operand(operator: str, field: Field, *widths: int) -> NodeField:
    if not isinstance(field, Field):
        raise ValueError(f"{operator} takes a Field, not a {type(field).__name__}")
    if (width := by_node(field).nodes.shape[1]) not in widths:
        wanted = " or a ".join(_KINDS[each] for each in widths)
        raise ValueError(f"{field.name} is a {_KINDS[width]}; {operator} takes a {wanted}")
    return by_node(field)


def _result(operator: str, f: NodeField, nodes: Floats) -> Field:
    return Field(replace(f, name=f"{operator}({f.name})", nodes=nodes))


def _gradient(f: NodeField) -> Floats:
    scheme = (
        SchemeReader(Settings(f.root)).gradient(f"grad({f.name})") if f.root else GradientScheme()
    )
    return calculus.gradient(f.mesh, f.nodes, scheme)


def _net_outflow(f: NodeField, flux: Floats) -> Floats:
    return calculus.extrapolated(f.mesh, f.mesh.core.net_outflow(flux))


def grad(field: Field) -> Field:
    """The gradient.

    Parameters
    ----------
    field : Field
        A scalar or a vector.

    Returns
    -------
    Field
        A vector, or a tensor whose entry [i, j] is the derivative of component j along i.

    Examples
    --------
    >>> U = ddrom.Case("ddrom-demo/cylinder").field("U", 90)
    >>> ddrom.fvc.grad(U).cells.shape[1:]
    (3, 3)
    """
    f = _operand("grad", field, 1, 3)
    return _result("grad", f, _gradient(f))


def div(field: Field) -> Field:
    """The divergence, from face values that are interpolated linearly.

    Parameters
    ----------
    field : Field
        A vector or a tensor.

    Returns
    -------
    Field
        A scalar or a vector.

    Examples
    --------
    >>> U = ddrom.Case("ddrom-demo/cylinder").field("U", 90)
    >>> ddrom.fvc.div(U).cells.ndim
    1
    """
    f = _operand("div", field, 3, 9)
    return _result("div", f, _net_outflow(f, f.mesh.core.linear_flux(f.nodes)))


def curl(field: Field) -> Field:
    """The curl, which of the velocity is the vorticity.

    Parameters
    ----------
    field : Field
        A vector.

    Returns
    -------
    Field
        A vector.

    Examples
    --------
    >>> U = ddrom.Case("ddrom-demo/cylinder").field("U", 90)
    >>> vorticity = ddrom.fvc.curl(U).cells
    >>> int(np.abs(vorticity).max(axis=0).argmax())  # The flow lies in the x-y plane.
    2
    """
    f = _operand("curl", field, 3)
    return _result("curl", f, calculus.curl_of(_gradient(f)))


def laplacian(field: Field) -> Field:
    """The Laplacian, with a diffusivity of one.

    Parameters
    ----------
    field : Field
        A scalar or a vector.

    Returns
    -------
    Field
        Of the same shape.

    Examples
    --------
    >>> U = ddrom.Case("ddrom-demo/cylinder").field("U", 90)
    >>> ddrom.fvc.laplacian(U).name
    'laplacian(U)'
    """
    f = _operand("laplacian", field, 1, 3)
    keys = [f"laplacian({factor}{f.name})" for factor in ("", "nuEff,", "nu,", "DT,")]
    scheme = SchemeReader(Settings(f.root)).laplacian(*keys) if f.root else NormalScheme()
    flux = calculus.diffusive_flux(f.mesh, f.nodes, _gradient(f), scheme)
    return _result("laplacian", f, _net_outflow(f, flux))


def inner(left: Field, right: Field) -> float:
    """The L2 inner product.

    Parameters
    ----------
    left, right : Field
        Of one shape, on one mesh.

    Returns
    -------
    float
        The sum over the cells of volume times `left . right`.

    Examples
    --------
    >>> U = ddrom.Case("ddrom-demo/cylinder").field("U", 90)
    >>> energy = U.mesh.volumes @ np.square(U.cells).sum(axis=1)
    >>> bool(np.isclose(ddrom.fvc.inner(U, U), energy))
    True
    """
    f = _operand("inner", left, 1, 3, 9)
    g = _operand("inner", right, f.nodes.shape[1])
    if not f.mesh.same_as(g.mesh):
        raise ValueError(f"{f.name} and {g.name} lie on different meshes")
    with serial_blas():
        return float(products.inner(f.mesh, f.nodes[None], g.nodes[None])[0, 0])
