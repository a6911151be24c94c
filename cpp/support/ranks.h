// What the core needs from the other ranks of a distributed run.
#pragma once

#include <cstddef>
#include <functional>
#include <span>

namespace ddrom {

/// The host supplies these two calls, so the core links against no MPI. Both are collective.
struct Ranks {
  int count = 1;
  int index = 0;
  /// Add `values` over all ranks, in place.
  std::function<void(std::span<double>)> sum = [](std::span<double>) {};
  /// Trade the values of each remotely coupled patch. Those of patch i are the items from
  /// `starts[i]` to `starts[i + 1]`, of `width` numbers each.
  std::function<void(std::span<double> values, int width, std::span<const std::ptrdiff_t> starts)>
      trade = [](auto...) {};

  double summed(double value) const {
    sum({&value, 1});
    return value;
  }
};

}  // namespace ddrom
