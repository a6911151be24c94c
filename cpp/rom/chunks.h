// A sum over a long range, shared among threads so that it gives the same bits each time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "rom/blas.h"
#include "support/parallel.h"
#include "support/wide_vectors.h"

namespace ddrom::rom {

/// Room for `size` numbers in `scratch`, from the start of a cache line.
inline double* aligned(std::vector<double>& scratch, Index size) {
  scratch.resize(size + 8);
  return scratch.data() + (-reinterpret_cast<std::uintptr_t>(scratch.data()) % 64) / 8;
}

/// Cut [0, length) into chunks and add up what `add(begin, count, sum, scratch)` adds to `sum`.
/// Each thread takes one run of chunks, with its own sum and scratch space.
template <class Add>
void sum_chunks(Index length, Index chunk, int threads, double* out, Index size, Add add) {
  const Index chunks = (length + chunk - 1) / chunk;
  const Index runs = std::clamp<Index>(chunks, 1, threads);
  std::vector<std::vector<double>> sums(runs, std::vector<double>(size, 0.0));
  parallel_for(runs, threads, [&](Index run, int) {
    std::vector<double> scratch;
    for (Index index = chunks * run / runs; index < chunks * (run + 1) / runs; ++index) {
      poll_interrupt();
      add(index * chunk, std::min(chunk, length - index * chunk), sums[run].data(), scratch);
    }
  });
  std::fill_n(out, size, 0.0);
  for (const auto& sum : sums) std::transform(sum.begin(), sum.end(), out, out, std::plus());
}

}  // namespace ddrom::rom
