#include "fv/boundary.h"

#include "fv/value.h"

namespace ddrom::fv {
namespace {

/// A scalar, vector, symmetric tensor or tensor after the orthogonal map `map`.
template <int Width>
Value<Width> transformed(const Tensor& map, const Value<Width>& value) {
  if constexpr (Width == 1) {
    return value;
  } else if constexpr (Width == 3) {
    return value * map.transpose();
  } else if constexpr (Width == 6) {
    Value<9> full;
    full << value[0], value[1], value[2], value[1], value[3], value[4], value[2], value[4],
        value[5];
    full = transformed<9>(map, full);
    return {full[0], full[1], full[2], full[4], full[5], full[8]};
  } else {
    const Gradient<3> turned = map * Gradient<3>(value.data()) * map.transpose();
    return Value<9>(turned.data());
  }
}

template <int Width>
void evaluate_patch(const Mesh& mesh, const Patch& patch, Rule rule, Values nodes) {
  if (patch.kind == PatchKind::symmetry) rule = Rule::slip;
  if (patch.kind == PatchKind::coupled || patch.kind == PatchKind::wedge) {
    rule = Rule::zero_gradient;
  }
  if (rule == Rule::value) return;

  for (Index face = patch.begin; face < patch.end; ++face) {
    const Value<Width> cell = value_at<Width>(nodes, mesh.owner[face]);
    auto node = value_at<Width>(nodes, mesh.other[face]);
    if (patch.kind == PatchKind::wedge) {
      node = transformed<Width>(*patch.rotation, cell);
    } else if (rule == Rule::slip && Width == 3) {
      if constexpr (Width == 3) {
        const auto area = mesh.area[face].transpose();
        const double square = area.squaredNorm();
        node = cell - (square > 0 ? cell.dot(area) / square : 0.0) * area;
      }
    } else if (rule == Rule::slip && Width > 1) {
      const Vector normal = mesh.area[face].normalized();
      const Tensor mirror = Tensor::Identity() - 2 * normal * normal.transpose();
      node = 0.5 * (cell + transformed<Width>(mirror, cell));
    } else if (rule == Rule::fixed_gradient) {
      node = cell + node * mesh.delta[face].norm();
    } else {
      node = cell;
    }
  }
}

}  // namespace

void look_across(const Mesh& mesh, Values values, int width, Starts starts) {
  mesh.trade(values, width, starts);
  with_width<1, 3, 6, 9>(width, [&]<int Width>() {
    for (std::size_t i = 0; i < mesh.patches.size(); ++i) {
      const Patch& patch = mesh.patches[i];
      if (patch.kind != PatchKind::coupled || !patch.rotation) continue;
      for (Index item = starts[i]; item < starts[i + 1]; ++item) {
        auto value = value_at<Width>(values, item);
        value = transformed<Width>(*patch.rotation, value);
      }
    }
  });
}

void evaluate(const Mesh& mesh, std::span<const Rule> rules, Values nodes, int width) {
  with_width<1, 3, 6, 9>(width, [&]<int Width>() {
    for (std::size_t i = 0; i < mesh.patches.size(); ++i) {
      evaluate_patch<Width>(mesh, mesh.patches[i], rules[i], nodes);
    }
  });
  look_across(mesh, nodes.subspan(mesh.n_cells * width), width, mesh.face_starts);
}

void evaluate(const Mesh& mesh, Rule rule, Values nodes, int width) {
  evaluate(mesh, std::vector(mesh.patches.size(), rule), nodes, width);
}

}  // namespace ddrom::fv
