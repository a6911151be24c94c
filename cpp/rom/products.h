// Inner products and linear combinations of fields. Each row of a matrix is one field.
#pragma once

#include <span>

#include "rom/blas.h"

namespace ddrom::rom {

/// out[i][j] = sum over cells of volume * left[i] . right[j]. Boundary nodes do not count.
void inner_products(ConstMatrix left, ConstMatrix right, std::span<const double> volume, int width,
                    int threads, double* out);

/// The inner product of each field with itself.
void squared_norms(ConstMatrix fields, std::span<const double> volume, int width, int threads,
                   double* out);

/// out = keep * out + weights * fields. With `keep` zero, `out` may be the top rows of `fields`.
void combine(ConstMatrix weights, ConstMatrix fields, double keep, int threads, Matrix out);

}  // namespace ddrom::rom
