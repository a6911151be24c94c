#include "rom/tensor.h"

#include "fv/value.h"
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

/// Each field is `width` rows of `kSites` numbers, one a component.
DDROM_WIDE_VECTORS
void pair_fields(const double* __restrict tests, Index n_tests, const double* __restrict vector,
                 int width, double* __restrict pairs) {
  for (Index i = 0; i < n_tests; ++i, tests += width * kSites, pairs += kSites) {
    for (Index site = 0; site < kSites; ++site) pairs[site] = tests[site] * vector[site];
    for (Index row = kSites; row < width * kSites; row += kSites) {
      for (Index site = 0; site < kSites; ++site)
        pairs[site] += tests[row + site] * vector[row + site];
    }
  }
}

void gather(const double* field, int width, Index begin, Index count, double* out) {
  for (Index i = 0; i < count; ++i) {
    for (int part = 0; part < width; ++part)
      out[part * kSites + i] = field[width * (begin + i) + part];
  }
}

/// The owner's value less the neighbour's. A boundary face has its owner alone.
void gather_jump(const fv::Mesh& mesh, const double* field, int width, Index begin, Index count,
                 double* out) {
  constexpr double kNothing[3] = {};
  for (Index i = 0, face = begin; i < count; ++i, ++face) {
    const double* own = field + width * Index(mesh.owner[face]);
    const double* across =
        face < mesh.n_internal ? field + width * Index(mesh.other[face]) : kNothing;
    for (int part = 0; part < width; ++part) out[part * kSites + i] = own[part] - across[part];
  }
}

void read_factor(const fv::Mesh& mesh, const Factor& factor, Index begin, Matrix column) {
  const auto fill = [&](auto value_on) {
    for (Index i = 0; i < column.rows; ++i) *column.row(i) = value_on(begin + i);
  };
  const double* const field = factor.field;
  switch (factor.reading) {
    case OnFace::stored:
      return fill([&](Index face) { return field[face]; });
    case OnFace::owner:
      return fill([&](Index face) { return field[mesh.owner[face]]; });
    case OnFace::other:
      return fill([&](Index face) { return field[mesh.other[face]]; });
    case OnFace::flux:
      const fv::ConstValues nodes(field, 3 * mesh.n_nodes());
      return fill([&](Index face) {
        return mesh.area[face].dot(fv::on_face<fv::Vector>(mesh, nodes, face));
      });
  }
}

/// The sum over sites of scalar * (test . vector), with `vectors` by site. The two readers give
/// one test, or one scalar, on a run of sites.
template <class ReadTest, class ReadScalar>
void sum_sites(Index sites, Index n_tests, ReadTest read_test, Index n_scalars,
               ReadScalar read_scalar, Fields vectors, int width, int threads, double* out) {
  const Index n_vectors = std::ssize(vectors);
  const Index terms = kSites * std::max<Index>(n_tests, 1) * std::max<Index>(n_scalars, 32);
  const Index group = std::max<Index>(1, kSmallProduct / terms);

  const auto add = [&](Index begin, Index count, double* sum, std::vector<double>& scratch) {
    scratch.resize((width * n_tests + width + n_scalars + group * n_tests + 1) * kSites);
    // Rows start on cache lines.
    double* tests = scratch.data() + (-reinterpret_cast<std::uintptr_t>(scratch.data()) % 64) / 8;
    double* vector = tests + width * n_tests * kSites;
    const Matrix scalars{vector + width * kSites, count, n_scalars, n_scalars};
    double* pairs = scalars.row(kSites);

    for (Index i = 0; i < n_tests; ++i) read_test(i, begin, count, tests + width * i * kSites);
    for (Index j = 0; j < n_scalars; ++j) read_scalar(j, begin, scalars.part(j, 1));
    for (Index first = 0; first < n_vectors; first += group) {
      const Index members = std::min(group, n_vectors - first);
      for (Index k = 0; k < members; ++k) {
        gather(vectors[first + k], width, begin, count, vector);
        pair_fields(tests, n_tests, vector, width, pairs + k * n_tests * kSites);
      }
      multiply({pairs, members * n_tests, count, kSites}, scalars, false, 1.0,
               {sum + first * n_tests * n_scalars, members * n_tests, n_scalars, n_scalars});
    }
  };
  sum_chunks(sites, kSites, threads, out, n_vectors * n_tests * n_scalars, add);
}

}  // namespace

void project_outflow(const fv::Mesh& mesh, Fields tests, std::span<const Factor> factors,
                     Fields vectors, int width, int threads, double* out) {
  const auto read_test = [&](Index i, Index begin, Index count, double* values) {
    gather_jump(mesh, tests[i], width, begin, count, values);
  };
  const auto read_scalar = [&](Index j, Index begin, Matrix column) {
    read_factor(mesh, factors[j], begin, column);
  };
  sum_sites(mesh.n_faces(), std::ssize(tests), read_test, std::ssize(factors), read_scalar, vectors,
            width, threads, out);
}

void project_product(Index cells, Fields tests, Fields scalars, Fields vectors, int width,
                     int threads, double* out) {
  const auto read_test = [&](Index i, Index begin, Index count, double* values) {
    gather(tests[i], width, begin, count, values);
  };
  const auto read_scalar = [&](Index j, Index begin, Matrix column) {
    for (Index i = 0; i < column.rows; ++i) *column.row(i) = scalars[j][begin + i];
  };
  sum_sites(cells, std::ssize(tests), read_test, std::ssize(scalars), read_scalar, vectors, width,
            threads, out);
}

}  // namespace ddrom::rom
