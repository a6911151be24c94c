// Cell gradients of scalar and vector fields. A gradient has 3 * width numbers a node.
#pragma once

#include "fv/mesh.h"

namespace ddrom::fv {

/// These two fill the cells only; `finish_gradient` adds the boundary.
void gauss_gradient(const Mesh& mesh, ConstValues nodes, int width, Values gradient);
void least_squares_gradient(const Mesh& mesh, ConstValues nodes, int width, Values gradient);

/// The factor of `cellLimited`, for each cell and component: it keeps the values extrapolated to
/// a cell's faces within those of its neighbours. `strength` is the scheme's coefficient.
void cell_limiter(const Mesh& mesh, ConstValues nodes, int width, ConstValues gradient,
                  double strength, Values limiter);

/// Scale the cells by `limiter`, if there is one, and set the boundary nodes: the cell's
/// gradient, with the boundary condition's own normal part.
void finish_gradient(const Mesh& mesh, ConstValues nodes, int width, ConstValues limiter,
                     Values gradient);

}  // namespace ddrom::fv
