#include "rom/tensor.h"

#include "rom/chunks.h"

// The pairing loop is the only work outside BLAS, so it too is chosen for the CPU at run time.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define DDROM_WIDE_VECTORS __attribute__((target_clones("avx512f", "arch=haswell", "default")))
#else
#define DDROM_WIDE_VECTORS
#endif

namespace ddrom::rom {
namespace {

constexpr Index kSites = 64;
/// OpenBLAS multiplies without first copying its operands up to this many terms.
constexpr Index kSmallProduct = 1'000'000;

/// Each field is three rows of `kSites` numbers, one a component.
DDROM_WIDE_VECTORS
void pair_fields(const double* __restrict tests, Index n_tests, const double* __restrict vector,
                 double* __restrict pairs) {
  for (Index i = 0; i < n_tests; ++i, tests += 3 * kSites, pairs += kSites) {
    for (Index site = 0; site < kSites; ++site) {
      pairs[site] = tests[site] * vector[site] + tests[kSites + site] * vector[kSites + site] +
                    tests[2 * kSites + site] * vector[2 * kSites + site];
    }
  }
}

void gather(const double* field, std::span<const std::int32_t> plus,
            std::span<const std::int32_t> minus, Index begin, Index count, double* out) {
  for (Index i = 0; i < count; ++i) {
    const Index site = begin + i;
    const double* value = field + 3 * (plus.empty() ? site : Index(plus[site]));
    constexpr double kNothing[3] = {};
    const double* less = site < Index(minus.size()) ? field + 3 * Index(minus[site]) : kNothing;
    for (int part = 0; part < 3; ++part) out[part * kSites + i] = value[part] - less[part];
  }
}

}  // namespace

void project(const Trilinear& term, int threads, double* out) {
  const Index n_tests = Index(term.tests.size()), n_scalars = Index(term.scalars.size());
  const Index n_vectors = Index(term.vectors.size());
  const Index terms = kSites * std::max<Index>(n_tests, 1) * std::max<Index>(n_scalars, 32);
  const Index group = std::max<Index>(1, kSmallProduct / terms);

  const auto add = [&](Index begin, Index count, double* sum, std::vector<double>& scratch) {
    scratch.resize((3 * n_tests + 3 + n_scalars + group * n_tests + 1) * kSites);
    // Rows start on cache lines.
    double* tests = scratch.data() + (-reinterpret_cast<std::uintptr_t>(scratch.data()) % 64) / 8;
    double* vector = tests + 3 * n_tests * kSites;
    double* scalars = vector + 3 * kSites;
    double* pairs = scalars + n_scalars * kSites;

    for (Index i = 0; i < n_tests; ++i) {
      gather(term.tests[i], term.plus, term.minus, begin, count, tests + 3 * i * kSites);
    }
    for (Index j = 0; j < n_scalars; ++j) {
      for (Index site = begin; site < begin + count; ++site) {
        scalars[(site - begin) * n_scalars + j] =
            term.scalars[j][term.scalar_at.empty() ? site : term.scalar_at[site]];
      }
    }
    for (Index first = 0; first < n_vectors; first += group) {
      const Index members = std::min(group, n_vectors - first);
      for (Index k = 0; k < members; ++k) {
        gather(term.vectors[first + k], {}, {}, begin, count, vector);
        pair_fields(tests, n_tests, vector, pairs + k * n_tests * kSites);
      }
      multiply({pairs, members * n_tests, count, kSites}, {scalars, count, n_scalars, n_scalars},
               false, 1.0,
               {sum + first * n_tests * n_scalars, members * n_tests, n_scalars, n_scalars});
    }
  };
  sum_chunks(term.sites, kSites, threads, out, n_vectors * n_tests * n_scalars, add);
}

}  // namespace ddrom::rom
