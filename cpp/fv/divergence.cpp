#include "fv/divergence.h"

#include <algorithm>

#include "fv/value.h"

namespace ddrom::fv {

void linear_flux(const Mesh& mesh, ConstValues nodes, int width, Values flux) {
  with_width<3, 9>(width, [&]<int Width>() {
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      value_at<Width / 3>(flux, face) =
          mesh.area[face].transpose() * on_face<Gradient<Width / 3>>(mesh, nodes, face);
    }
  });
}

void net_outflow(const Mesh& mesh, ConstValues flux, int width, Values cells) {
  std::ranges::fill(cells, 0.0);
  with_width<1, 3>(width, [&]<int Width>() {
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      value_at<Width>(cells, mesh.owner[face]) += value_at<Width>(flux, face);
      if (face < mesh.n_internal) {
        value_at<Width>(cells, mesh.other[face]) -= value_at<Width>(flux, face);
      }
    }
    for (Index cell = 0; cell < mesh.n_cells; ++cell) {
      value_at<Width>(cells, cell) *= 1 / mesh.volume[cell];
    }
  });
}

}  // namespace ddrom::fv
