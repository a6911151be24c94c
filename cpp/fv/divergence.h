// Gauss's theorem: from nodes to face fluxes, and from face fluxes to cells.
#pragma once

#include "fv/mesh.h"

namespace ddrom::fv {

/// The area dotted into a linearly interpolated vector or tensor: width / 3 numbers a face.
void linear_flux(const Mesh& mesh, ConstValues nodes, int width, Values flux);

/// What leaves each cell through its faces, over its volume.
void net_outflow(const Mesh& mesh, ConstValues flux, int width, Values cells);

}  // namespace ddrom::fv
