// Scalars, vectors and tensors as rows of a flat array.
#pragma once

#include <stdexcept>
#include <string>
#include <type_traits>

#include "fv/mesh.h"

namespace ddrom::fv {

template <int Width>
using Value = Eigen::Matrix<double, 1, Width>;

/// Row i is the derivative along axis i, which is OpenFOAM's order.
template <int Width>
using Gradient = Eigen::Matrix<double, 3, Width, Width == 1 ? Eigen::ColMajor : Eigen::RowMajor>;

template <class Shape, class Number>
auto entry(std::span<Number> values, Index index) {
  using Mapped = std::conditional_t<std::is_const_v<Number>, const Shape, Shape>;
  return Eigen::Map<Mapped>(values.data() + index * Shape::SizeAtCompileTime);
}

template <int Width, class Number>
auto value_at(std::span<Number> values, Index index) {
  return entry<Value<Width>>(values, index);
}

template <int Width, class Number>
auto gradient_at(std::span<Number> values, Index index) {
  return entry<Gradient<Width>>(values, index);
}

/// Linear interpolation to a face.
template <class Shape>
Shape on_face(const Mesh& mesh, ConstValues nodes, Index face) {
  const double weight = mesh.weight[face];
  return weight * entry<Shape>(nodes, mesh.owner[face]) +
         (1 - weight) * entry<Shape>(nodes, mesh.other[face]);
}

/// Call `action.operator()<Width>()` for the one of `Widths` that equals `width`.
template <int... Widths, class Action>
void with_width(int width, Action action) {
  if (!((width == Widths && (action.template operator()<Widths>(), true)) || ...)) {
    throw std::invalid_argument("this operator takes no field of " + std::to_string(width) +
                                " components");
  }
}

}  // namespace ddrom::fv
