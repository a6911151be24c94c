#include "rom/products.h"

#include "rom/chunks.h"

namespace ddrom::rom {
namespace {

/// Columns at a time: enough for BLAS to reach its speed, few enough to stay in the cache.
constexpr Index kInnerChunk = 192, kCombineChunk = 768;

}  // namespace

void inner_products(ConstMatrix left, ConstMatrix right, std::span<const double> volume, int width,
                    int threads, double* out) {
  const bool weigh_left = left.rows <= right.rows;
  const ConstMatrix fewer = weigh_left ? left : right;
  sum_chunks(Index(volume.size()) * width, kInnerChunk, threads, out, left.rows * right.rows,
             [&](Index begin, Index count, double* sum, std::vector<double>& scratch) {
               scratch.resize((fewer.rows + 1) * count);
               const Matrix weighted{scratch.data(), fewer.rows, count, count};
               double* weights = weighted.row(fewer.rows);
               for (Index i = 0; i < count; ++i) weights[i] = volume[(begin + i) / width];
               for (Index row = 0; row < fewer.rows; ++row) {
                 std::transform(weights, weights + count, fewer.row(row) + begin, weighted.row(row),
                                std::multiplies());
               }
               multiply(weigh_left ? ConstMatrix(weighted) : left.part(begin, count),
                        weigh_left ? right.part(begin, count) : ConstMatrix(weighted), true, 1.0,
                        {sum, left.rows, right.rows, right.rows});
             });
}

void squared_norms(ConstMatrix fields, std::span<const double> volume, int width, int threads,
                   double* out) {
  parallel_for(fields.rows, threads, [&](Index row, int) {
    const double* value = fields.row(row);
    double sum = 0;
    for (const double weight : volume) {
      double square = 0;
      for (int part = 0; part < width; ++part, ++value) square += *value * *value;
      sum += weight * square;
    }
    out[row] = sum;
  });
}

void combine(ConstMatrix weights, ConstMatrix fields, double keep, int threads, Matrix out) {
  const bool in_place = out.data == fields.data;
  sum_chunks(out.columns, kCombineChunk, threads, nullptr, 0,
             [&](Index begin, Index count, double*, std::vector<double>& scratch) {
               ConstMatrix source = fields.part(begin, count);
               if (in_place) {
                 scratch.resize(source.rows * count);
                 for (Index row = 0; row < source.rows; ++row) {
                   std::copy_n(source.row(row), count, scratch.data() + row * count);
                 }
                 source = {scratch.data(), source.rows, count, count};
               }
               multiply(weights, source, false, keep, out.part(begin, count));
             });
}

}  // namespace ddrom::rom
