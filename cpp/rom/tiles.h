// Products of a few long fields, summed in the widest registers that the machine has.
//
// With few fields, memory takes as long as the arithmetic, and BLAS does one after the other.
// These kernels work on one run of each field, in the cache, while they fetch the next.
#pragma once

#include <span>

#include "rom/blas.h"

namespace ddrom::rom {

using Fields = std::span<const double* const>;

/// The numbers of each field in a run: the length and stride of the kernels' long rows, which
/// start on cache lines.
constexpr Index kRun = 288;

struct Tiles {
  /// out += left * right^T. Entries more than `band` right of the diagonal may be left out.
  void (*add_products)(ConstMatrix left, ConstMatrix right, Index band, Fields next, Matrix out);
  /// out = weights * fields.
  void (*combine)(ConstMatrix weights, ConstMatrix fields, Fields next, Matrix out);
};

/// Those in use: at first the fastest.
const Tiles& tiles();

/// Use vectors of at most so many numbers, for a test that all give the same.
void limit_vector_width(int width);

}  // namespace ddrom::rom
