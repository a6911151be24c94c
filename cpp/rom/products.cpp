#include "rom/products.h"

#include <cmath>
#include <stdexcept>

#include "rom/chunks.h"

namespace ddrom::rom {
namespace {

DDROM_WIDE_VECTORS
void scale(const double* __restrict from, const double* __restrict factors, Index count,
           double* __restrict to) {
  for (Index i = 0; i < count; ++i) to[i] = factors[i] * from[i];
  std::fill(to + count, to + kRun, 0.0);
}

DDROM_WIDE_VECTORS
void transfer(const double* __restrict from, Index count, bool add, double* __restrict to) {
  if (add) {
    for (Index i = 0; i < count; ++i) to[i] += from[i];
  } else {
    // Not memcpy, which for a run of this length starts slowly.
    for (Index i = 0; i < count; ++i) to[i] = from[i] + 0.0;
  }
}

/// Calls `work(begin, count, copies, next, sum)` for each run of `length` numbers. `copies` has
/// `rows` rows to work in, and `next` points to the following run of `fields`.
template <class Work>
void for_each_run(Index length, Fields fields, Index rows, int threads, std::span<double> out,
                  Work work) {
  constexpr Index kChunk = 64 * kRun;
  const auto add = [&](Index first, Index size, double* sum, std::vector<double>& scratch) {
    const Matrix copies{aligned(scratch, rows * kRun), rows, kRun, kRun};
    std::vector<const double*> next(fields.size());
    for (Index begin = first; begin < first + size; begin += kRun) {
      const Index count = std::min(kRun, length - begin);
      for (std::size_t i = 0; i < next.size(); ++i) next[i] = fields[i] + begin + count;
      work(begin, count, copies, next, sum);
    }
  };
  sum_chunks(length, kChunk, threads, out.data(), std::ssize(out), add);
}

}  // namespace

void inner_products(Fields left, Fields right, std::span<const double> volume, int width,
                    int threads, double* out) {
  const Index rows = std::ssize(left), columns = std::ssize(right);
  const bool symmetric = rows <= columns && std::ranges::equal(left, right.last(rows));
  const Index before = symmetric ? columns - rows : columns;
  std::vector<const double*> fields(right.begin(), right.begin() + before);
  fields.insert(fields.end(), left.begin(), left.end());

  const auto work = [&](Index begin, Index count, Matrix copies, Fields next, double* sum) {
    double* const roots = copies.row(before + rows);
    for (Index i = 0, cell = begin / width; i < count; i += width, ++cell) {
      const double root = std::sqrt(volume[cell]);
      for (int part = 0; part < width; ++part) roots[i + part] = root;
    }
    for (Index i = 0; i < before + rows; ++i) scale(fields[i] + begin, roots, count, copies.row(i));
    tiles().add_products({copies.row(before), rows, kRun, kRun}, {copies.data, columns, kRun, kRun},
                         before, next, {sum, rows, columns, columns});
  };
  if (kRun % width) throw std::invalid_argument("no field has so many components");
  for_each_run(std::ssize(volume) * width, fields, before + rows + 1, threads,
               {out, std::size_t(rows * columns)}, work);
  for (Index i = 0; symmetric && i < rows; ++i) {
    for (Index j = 0; j < i; ++j) out[j * columns + before + i] = out[i * columns + before + j];
  }
}

void squared_norms(Fields fields, std::span<const double> volume, int width, int threads,
                   double* out) {
  parallel_for(fields.size(), threads, [&](Index row, int) {
    const double* value = fields[row];
    double sum = 0;
    for (const double weight : volume) {
      double square = 0;
      for (int part = 0; part < width; ++part, ++value) square += *value * *value;
      sum += weight * square;
    }
    out[row] = sum;
  });
}

void combine(ConstMatrix weights, Fields fields, bool add, int threads, Matrix out) {
  const Index rows = std::ssize(fields);
  std::vector<const double*> touched(fields.begin(), fields.end());
  for (Index i = 0; i < out.rows; ++i) {
    if (i >= rows || fields[i] != out.row(i)) touched.push_back(out.row(i));
  }
  const auto work = [&](Index begin, Index count, Matrix copies, Fields next, double*) {
    const Matrix sums{copies.row(rows), out.rows, kRun, kRun};
    for (Index i = 0; i < rows; ++i) transfer(fields[i] + begin, count, false, copies.row(i));
    tiles().combine(weights, {copies.data, rows, kRun, kRun}, next, sums);
    for (Index i = 0; i < out.rows; ++i) transfer(sums.row(i), count, add, out.row(i) + begin);
  };
  for_each_run(out.columns, touched, rows + out.rows, threads, {}, work);
}

}  // namespace ddrom::rom
