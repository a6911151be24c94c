// The one BLAS routine that the core uses. The host supplies it, so there is nothing to link.
#pragma once

#include <cstddef>

namespace ddrom::rom {

using Index = std::ptrdiff_t;

using Dgemm = void (*)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*,
                       double*, double*, int*);

void set_dgemm(Dgemm routine);

/// A row-major matrix whose rows lie `stride` numbers apart.
template <class Number>
struct Rows {
  Number* data;
  Index rows, columns, stride;

  Number* row(Index index) const { return data + index * stride; }
  Rows part(Index first_column, Index count) const {
    return {data + first_column, rows, count, stride};
  }
  operator Rows<const double>() const { return {data, rows, columns, stride}; }
};

using Matrix = Rows<double>;
using ConstMatrix = Rows<const double>;

/// out = keep * out + left * right, with `right` transposed if asked.
void multiply(ConstMatrix left, ConstMatrix right, bool transpose_right, double keep, Matrix out);

}  // namespace ddrom::rom
