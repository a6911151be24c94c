// Bounds on what a file may ask of the reader, each far above real use.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

namespace ddrom::foam {

/// Levels of braces, brackets and conditionals, and of parentheses in an `#eval`.
constexpr int kMaxNesting = 100;
constexpr int kMaxIncludeDepth = 32;
/// Files that one file may include, directly or not.
constexpr int kMaxIncludes = 1000;
/// Bytes that the macros of one file may copy. Lists of numbers are shared, and cost nothing.
constexpr std::size_t kMaxExpansion = std::size_t{64} << 20;
/// Items of one list, and so the points, faces and cells of one mesh or part.
constexpr std::size_t kMaxCount = std::numeric_limits<std::int32_t>::max();

}  // namespace ddrom::foam
