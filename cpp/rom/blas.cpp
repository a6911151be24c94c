#include "rom/blas.h"

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace ddrom::rom {
namespace {

Dgemm dgemm = nullptr;

int narrowed(Index value) {
  if (value > std::numeric_limits<int>::max()) {
    throw std::length_error("a field is too long for BLAS's 32-bit sizes: use more MPI ranks");
  }
  return int(value);
}

}  // namespace

void set_dgemm(Dgemm routine) { dgemm = routine; }

void multiply(ConstMatrix left, ConstMatrix right, bool transpose_right, double keep, Matrix out) {
  if (out.rows == 0 || out.columns == 0) return;
  // BLAS is column-major, so it computes the transposed product.
  char right_form = transpose_right ? 'T' : 'N', left_form = 'N';
  int m = narrowed(out.columns), n = narrowed(out.rows), k = narrowed(left.columns);
  int right_stride = narrowed(std::max({right.stride, right.columns, Index(1)}));
  int left_stride = narrowed(std::max({left.stride, left.columns, Index(1)}));
  int out_stride = narrowed(std::max(out.stride, out.columns));
  double one = 1;
  dgemm(&right_form, &left_form, &m, &n, &k, &one, const_cast<double*>(right.data), &right_stride,
        const_cast<double*>(left.data), &left_stride, &keep, out.data, &out_stride);
}

}  // namespace ddrom::rom
