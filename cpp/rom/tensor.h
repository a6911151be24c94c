// The projection of a bilinear term, as matrix products.
#pragma once

#include <cstdint>
#include <span>

#include "rom/blas.h"

namespace ddrom::rom {

/// A sum over sites (faces or cells) of scalar * (test . vector).
///
/// Testing the net outflow of `scalar * vector` is such a sum over faces, in which the test is the
/// difference of a cell field across the face. So no operator is ever applied to a pair of modes.
struct Trilinear {
  Index sites;
  /// Vector fields. At a site a test is `test[plus[site]] - test[minus[site]]`. Without `plus` it
  /// is `test[site]`, and past the end of `minus` nothing is subtracted.
  std::span<const double* const> tests;
  std::span<const std::int32_t> plus, minus;
  /// Scalar fields, read at `scalar_at[site]` or else at the site.
  std::span<const double* const> scalars;
  std::span<const std::int32_t> scalar_at;
  /// Vector fields by site.
  std::span<const double* const> vectors;
};

/// Fills out[vector][test][scalar].
void project(const Trilinear& term, int threads, double* out);

}  // namespace ddrom::rom
