// What the core needs from the other ranks of a distributed run.
#pragma once

#include <functional>
#include <span>

namespace ddrom {

/// The host supplies these two calls, so the core links against no MPI. Both are collective.
struct Ranks {
  int count = 1;
  int index = 0;
  /// Add `values` over all ranks, in place.
  std::function<void(std::span<double>)> sum = [](std::span<double>) {};
  /// `values` holds `width` numbers a boundary face. Trade those of each remotely coupled patch.
  std::function<void(std::span<double> values, int width)> trade = [](std::span<double>, int) {};
};

}  // namespace ddrom
