// Inner products and linear combinations of fields.
#pragma once

#include <span>

#include "rom/tiles.h"

namespace ddrom::rom {

/// out[i][j] = sum over cells of volume * left[i] . right[j]. Boundary nodes do not count.
/// If `right` ends with `left`, that symmetric part takes half the work.
void inner_products(Fields left, Fields right, std::span<const double> volume, int width,
                    int threads, double* out);

/// The inner product of each field with itself.
void squared_norms(Fields fields, std::span<const double> volume, int width, int threads,
                   double* out);

/// Sets `out` to weights * fields, or adds that to it. It may overlap `fields`.
void combine(ConstMatrix weights, Fields fields, bool add, int threads, Matrix out);

}  // namespace ddrom::rom
