#include "rom/tiles.h"

#include <algorithm>

namespace ddrom::rom {
namespace {

constexpr Index kLine = 8;

template <int Width>
struct Register {
  typedef double Type __attribute__((vector_size(8 * Width), may_alias));
};

template <int Width>
[[gnu::always_inline]] inline double total(const typename Register<Width>::Type& sum) {
  if constexpr (Width == 2) {
    return sum[0] + sum[1];
  } else if constexpr (Width == 4) {
    return total<2>(Register<2>::Type{sum[0], sum[1]} + Register<2>::Type{sum[2], sum[3]});
  } else {
    return total<4>(Register<4>::Type{sum[0], sum[1], sum[2], sum[3]} +
                    Register<4>::Type{sum[4], sum[5], sum[6], sum[7]});
  }
}

/// Written once: inlined in a function with a `target`, it gets those instructions. A tile is
/// `Tall` by `Wide` registers. One that overhangs its matrix repeats the last row.
template <int Width, int Tall, int Wide>
struct Kernel {
  using Vector = typename Register<Width>::Type;

  [[gnu::always_inline]] static void add_products(ConstMatrix left, ConstMatrix right, Index band,
                                                  Fields next, Matrix out) {
    Index tiles = 0, fetched = 0;
    for (Index i = 0; i < left.rows; i += Tall) {
      tiles += (std::min(right.rows, i + Tall + band) + Wide - 1) / Wide;
    }
    for (Index i = 0, tile = 1; i < left.rows; i += Tall) {
      const double* rows[Tall];
      for (int r = 0; r < Tall; ++r) rows[r] = left.row(std::min(i + r, left.rows - 1));
      for (Index j = 0; j < std::min(right.rows, i + Tall + band); j += Wide, ++tile) {
        const double* columns[Wide];
        for (int c = 0; c < Wide; ++c) columns[c] = right.row(std::min(j + c, right.rows - 1));
        const Fields share = next.subspan(fetched, std::ssize(next) * tile / tiles - fetched);
        fetched += std::ssize(share);

        Vector sums[Tall][Wide] = {};
        for (Index k = 0; k < kRun; k += Width) {
          if (k % kLine == 0) {
            for (const double* field : share) __builtin_prefetch(field + k);
          }
#pragma GCC unroll 8
          for (int r = 0; r < Tall; ++r) {
#pragma GCC unroll 8
            for (int c = 0; c < Wide; ++c) {
              sums[r][c] += *reinterpret_cast<const Vector*>(rows[r] + k) *
                            *reinterpret_cast<const Vector*>(columns[c] + k);
            }
          }
        }
#pragma GCC unroll 8
        for (int r = 0; r < Tall; ++r) {
#pragma GCC unroll 8
          for (int c = 0; c < Wide; ++c) {
            if (i + r < left.rows && j + c < right.rows)
              out.row(i + r)[j + c] += total<Width>(sums[r][c]);
          }
        }
      }
    }
  }

  [[gnu::always_inline]] static void combine(ConstMatrix weights, ConstMatrix fields, Fields next,
                                             Matrix out) {
    constexpr Index kLines = kRun / kLine;
    const Index tiles = kRun / (Wide * Width) * ((out.rows + Tall - 1) / Tall);
    const Index lines = std::ssize(next) * kLines;
    const Index steps = std::max<Index>(tiles * fields.rows, 1), pace = (lines + steps - 1) / steps;
    std::size_t fetched = 0;
    for (Index k = 0; k < kRun; k += Wide * Width) {
      for (Index i = 0; i < out.rows; i += Tall) {
        const double* rows[Tall];
        for (int r = 0; r < Tall; ++r) rows[r] = weights.row(std::min(i + r, out.rows - 1));
        Vector sums[Tall][Wide] = {};
        for (Index j = 0; j < fields.rows; ++j) {
          for (Index n = 0; n < pace && Index(fetched) < lines; ++n, ++fetched) {
            __builtin_prefetch(next[fetched / kLines] + fetched % kLines * kLine);
          }
          const auto* values = reinterpret_cast<const Vector*>(fields.row(j) + k);
#pragma GCC unroll 8
          for (int r = 0; r < Tall; ++r) {
#pragma GCC unroll 8
            for (int c = 0; c < Wide; ++c) sums[r][c] += rows[r][j] * values[c];
          }
        }
#pragma GCC unroll 8
        for (int r = 0; r < Tall; ++r) {
          auto* values = reinterpret_cast<Vector*>(out.row(std::min(i + r, out.rows - 1)) + k);
#pragma GCC unroll 8
          for (int c = 0; c < Wide; ++c) values[c] = sums[r][c];
        }
      }
    }
  }
};

#define DDROM_TILES(target, ...)                                                              \
  Tiles {                                                                                     \
    [](ConstMatrix left, ConstMatrix right, Index band, Fields next, Matrix out)              \
        __attribute__((target)) { __VA_ARGS__::add_products(left, right, band, next, out); }, \
        [](ConstMatrix weights, ConstMatrix fields, Fields next, Matrix out)                  \
            __attribute__((target)) { __VA_ARGS__::combine(weights, fields, next, out); }     \
  }

Tiles fastest([[maybe_unused]] int width) {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (width >= 8 && __builtin_cpu_supports("avx512f")) {
    return DDROM_TILES(target("avx512f,fma"), Kernel<8, 5, 4>);
  }
  if (width >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return DDROM_TILES(target("avx2,fma"), Kernel<4, 4, 3>);
  }
#endif
  return DDROM_TILES(, Kernel<2, 4, 2>);
}

Tiles chosen = fastest(8);

}  // namespace

const Tiles& tiles() { return chosen; }

void limit_vector_width(int width) { chosen = fastest(width); }

}  // namespace ddrom::rom
