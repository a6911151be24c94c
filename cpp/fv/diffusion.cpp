#include "fv/diffusion.h"

#include <algorithm>

namespace ddrom::fv {
namespace {

template <int Width>
struct FluxParts {
  Value<Width> direct, correction;
};

/// Call `visit(face, parts)` with the two parts of each face's diffusive flux.
template <int Width, class Visit>
void for_each_flux(const Mesh& mesh, ConstValues nodes, const NormalScheme& scheme, Visit visit) {
  const auto between_cells = [&](Index face) {
    const double conductance = scheme.orthogonal ? mesh.area[face].norm() / mesh.delta[face].norm()
                                                 : mesh.conductance(face);
    FluxParts<Width> parts{conductance * (value_at<Width>(nodes, mesh.other[face]) -
                                          value_at<Width>(nodes, mesh.owner[face])),
                           Value<Width>::Zero()};
    if (!scheme.gradient.empty()) {
      const Vector skew = mesh.area[face] - conductance * mesh.delta[face];
      parts.correction = skew.transpose() * on_face<Gradient<Width>>(mesh, scheme.gradient, face);
    }
    return parts;
  };
  for (Index face = 0; face < mesh.n_internal; ++face) visit(face, between_cells(face));
  for (const Patch& patch : mesh.patches) {
    for (Index face = patch.begin; face < patch.end; ++face) {
      if (patch.kind == PatchKind::coupled) {
        visit(face, between_cells(face));
      } else {
        visit(face, FluxParts<Width>{boundary_flux<Width>(mesh, patch, nodes, face),
                                     Value<Width>::Zero()});
      }
    }
  }
}

}  // namespace

void diffusive_flux(const Mesh& mesh, ConstValues nodes, int width, const NormalScheme& scheme,
                    Values flux) {
  with_width<1, 3>(width, [&]<int Width>() {
    for_each_flux<Width>(mesh, nodes, scheme, [&](Index face, const auto& parts) {
      const double kept = scheme.limiter.empty() ? 1.0 : scheme.limiter[face];
      value_at<Width>(flux, face) = parts.direct + kept * parts.correction;
    });
  });
}

void correction_limiter(const Mesh& mesh, ConstValues nodes, int width, ConstValues gradient,
                        double strength, Values limiter) {
  with_width<1, 3>(width, [&]<int Width>() {
    for_each_flux<Width>(mesh, nodes, {false, gradient, {}}, [&](Index face, const auto& parts) {
      const double allowed = strength * parts.direct.norm();
      const double wanted = (1 - strength) * parts.correction.norm();
      limiter[face] = wanted > allowed ? allowed / wanted : 1.0;
    });
  });
}

void transposed_stress_flux(const Mesh& mesh, ConstValues gradient, bool owner_side, Values flux) {
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const auto own = gradient_at<3>(gradient, owner_side ? mesh.owner[face] : mesh.other[face]);
    const double share = owner_side ? mesh.weight[face] : 1 - mesh.weight[face];
    const Vector& area = mesh.area[face];
    entry<Vector>(flux, face) = share * (own * area - (2.0 / 3.0) * own.trace() * area);
  }
}

}  // namespace ddrom::fv
