// The projection of a bilinear term, as matrix products.
#pragma once

#include <span>

#include "fv/mesh.h"
#include "rom/blas.h"

namespace ddrom::rom {

using Fields = std::span<const double* const>;

/// How a field gives a number on each face.
enum class OnFace {
  /// It is a scalar by face.
  stored,
  /// It is a scalar by node, read on that side of the face.
  owner,
  other,
  /// It is a vector by node, and the number is its flux in linear interpolation.
  flux,
};

struct Factor {
  OnFace reading;
  const double* field;
};

/// Fills out[vector][test][factor] with the test's inner product with the net outflow of
/// factor * vector. `tests` are by node and `vectors` by face, both of `width` components.
///
/// That is a sum over faces with the test's jump across each, so no operator is ever applied to a
/// pair of modes.
void project_outflow(const fv::Mesh& mesh, Fields tests, std::span<const Factor> factors,
                     Fields vectors, int width, int threads, double* out);

/// Fills out[vector][test][scalar] with the sum over cells of scalar * (test . vector).
void project_product(Index cells, Fields tests, Fields scalars, Fields vectors, int width,
                     int threads, double* out);

}  // namespace ddrom::rom
