#include "fv/convection.h"

#include <algorithm>
#include <cmath>

#include "fv/value.h"

namespace ddrom::fv {
namespace {

/// What the gradient of one side adds between that side's centre and the face.
template <int Width>
[[gnu::always_inline]] inline Value<Width> extrapolation(const Mesh& mesh, ConstValues gradient,
                                                         Index face, bool owner_side) {
  Vector reach = mesh.face_centre[face] - mesh.cell_centre[mesh.owner[face]];
  if (!owner_side) reach -= mesh.delta[face];
  return reach.transpose() *
         gradient_at<Width>(gradient, owner_side ? mesh.owner[face] : mesh.other[face]);
}

/// Sweby's limiter, from the rise across the face and the one that the upwind gradient predicts.
double linear_share(double actual, double predicted, double strength) {
  constexpr double kSteepest = 1000;
  const auto sign = [](double value) { return value >= 0 ? 1.0 : -1.0; };
  const double ratio = std::abs(predicted) >= kSteepest * std::abs(actual)
                           ? kSteepest * sign(predicted) * sign(actual)
                           : predicted / actual;
  return std::clamp(2 * (2 * ratio - 1) / std::max(strength, 1e-15), 0.0, 1.0);
}

/// How much of an extrapolation stays within what linear interpolation would add.
template <int Width>
double bounded_share(const Value<Width>& wanted, const Value<Width>& linear) {
  const double size = wanted.squaredNorm();
  return size > 0 ? std::clamp(wanted.dot(linear) / size, 0.0, 1.0) : 1.0;
}

struct Shares {
  double linear, extrapolated;
};

template <int Width>
Shares face_shares(const Mesh& mesh, Convection scheme, double strength, ConstValues nodes,
                   ConstValues gradient, Index face, bool from_owner) {
  const Value<Width> own = value_at<Width>(nodes, mesh.owner[face]);
  const Value<Width> across = value_at<Width>(nodes, mesh.other[face]);
  const Value<Width> rise = across - own;
  const Index upwind = from_owner ? mesh.owner[face] : mesh.other[face];
  switch (scheme) {
    case Convection::linear:
      return {1, 0};
    case Convection::upwind:
      return {0, 0};
    case Convection::linear_upwind:
      return {0, 1};
    case Convection::lust:
      return {0.75, 0.25};
    case Convection::linear_upwind_v: {
      const Value<Width> linear = ((from_owner ? 1.0 : 0.0) - mesh.weight[face]) * rise;
      return {0,
              bounded_share<Width>(extrapolation<Width>(mesh, gradient, face, from_owner), linear)};
    }
    case Convection::limited_linear: {
      const double predicted = mesh.delta[face].dot(gradient_at<1>(gradient, upwind));
      const double actual = Width == 1 ? rise[0] : across.squaredNorm() - own.squaredNorm();
      return {linear_share(actual, predicted, strength), 0};
    }
    case Convection::limited_linear_v: {
      const Value<Width> predicted =
          mesh.delta[face].transpose() * gradient_at<Width>(gradient, upwind);
      return {linear_share(rise.squaredNorm(), rise.dot(predicted), strength), 0};
    }
  }
  return {1, 0};
}

}  // namespace

void convection_blend(const Mesh& mesh, Convection scheme, double strength, ConstValues flux,
                      ConstValues nodes, int width, ConstValues gradient, Values blend) {
  std::ranges::fill(blend, 0.0);
  with_width<1, 3>(width, [&]<int Width>() {
    const auto between_cells = [&](Index begin, Index end) {
      for (Index face = begin; face < end; ++face) {
        const bool from_owner = flux[face] > 0;
        const Shares shares =
            face_shares<Width>(mesh, scheme, strength, nodes, gradient, face, from_owner);
        auto weights = value_at<3>(blend, face);
        weights[0] = shares.linear * mesh.weight[face] + (from_owner ? 1 - shares.linear : 0);
        weights[from_owner ? 1 : 2] = shares.extrapolated;
      }
    };
    between_cells(0, mesh.n_internal);
    for (const Patch& patch : mesh.patches) {
      if (patch.kind == PatchKind::coupled) between_cells(patch.begin, patch.end);
    }
  });
}

void blended_velocity(const Mesh& mesh, ConstValues blend, ConstValues nodes, int width,
                      ConstValues gradient, Values faces) {
  with_width<1, 3>(width, [&]<int Width>() {
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      const double share = blend.empty() ? mesh.weight[face] : blend[3 * face];
      auto value = value_at<Width>(faces, face);
      value = share * value_at<Width>(nodes, mesh.owner[face]) +
              (1 - share) * value_at<Width>(nodes, mesh.other[face]);
      if (blend.empty() || gradient.empty()) continue;
      value += blend[3 * face + 1] * extrapolation<Width>(mesh, gradient, face, true) +
               blend[3 * face + 2] * extrapolation<Width>(mesh, gradient, face, false);
    }
  });
}

}  // namespace ddrom::fv
