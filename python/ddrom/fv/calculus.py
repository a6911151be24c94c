"""OpenFOAM's explicit operators on one field by node, shape (nodes, width).

A limiter that is not passed in is computed from the field, as OpenFOAM does. One that is passed in
is frozen, and the operator is then linear.
"""

import numpy as np

from ddrom import _core
from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh
from ddrom.fv.schemes import ConvectionScheme, GradientScheme, NormalScheme


def gradient_limiter(mesh: Mesh, nodes: Floats, scheme: GradientScheme) -> Floats:
    unlimited = mesh.core.cell_gradient(nodes, scheme.least_squares)
    return mesh.core.cell_limiter(nodes, unlimited, scheme.cell_limit)


def gradient(
    mesh: Mesh, nodes: Floats, scheme: GradientScheme, limiter: Floats | None = None
) -> Floats:
    result: Floats = mesh.core.cell_gradient(nodes, scheme.least_squares)
    if scheme.cell_limit and limiter is None:
        limiter = mesh.core.cell_limiter(nodes, result, scheme.cell_limit)
    mesh.core.finish_gradient(nodes, limiter, result)
    return result


def curl_of(gradients: Floats) -> Floats:
    """The curl, from a vector's gradient: nine components on the last axis."""
    return gradients[..., [5, 6, 1]] - gradients[..., [7, 2, 3]]


def diffusive_flux(
    mesh: Mesh,
    nodes: Floats,
    gradients: Floats,
    scheme: NormalScheme,
    limiter: Floats | None = None,
) -> Floats:
    """The area times the normal gradient, by face."""
    if 0 < scheme.correction < 1 and limiter is None:
        limiter = mesh.core.correction_limiter(nodes, gradients, scheme.correction)
    corrected_by = gradients if scheme.correction else None
    return mesh.core.diffusive_flux(nodes, scheme.orthogonal, corrected_by, limiter)


def convection_blend(mesh: Mesh, nodes: Floats, flux: Floats, scheme: ConvectionScheme) -> Floats:
    """How the scheme interpolates this field, by face: see cpp/fv/convection.h."""
    gradients = None
    if scheme.name == "limitedLinear" and nodes.shape[1] > 1:
        gradients = gradient(mesh, np.square(nodes).sum(axis=1, keepdims=True), scheme.gradient)
    elif scheme.limited:
        gradients = gradient(mesh, nodes, scheme.gradient)
    kind = getattr(_core.fv.Convection, scheme.name)
    return mesh.core.convection_blend(kind, scheme.strength, flux, nodes, gradients)


def extrapolated(mesh: Mesh, cells: Floats) -> Floats:
    """Cell values as a field by node, each boundary face taking its cell's."""
    nodes = np.zeros((1, mesh.topology.n_nodes, cells.shape[1]))
    nodes[0, : mesh.n_cells] = cells
    mesh.evaluate(nodes, "zero_gradient")
    return nodes[0]
