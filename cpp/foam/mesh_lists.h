// The files of a polyMesh that are one long list. Indices are checked by the caller, who knows
// the other files.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "foam/document.h"

namespace ddrom::foam {

/// Face `f` has the points from `offsets[f]` up to `offsets[f + 1]`: three or more.
struct Faces {
  std::vector<std::int64_t> offsets;
  std::vector<std::int32_t> points;
};

/// Three finite coordinates a point.
std::vector<double> read_points(const Host& host, const Document& document);

Faces read_faces(const Host& host, const Document& document);

/// A list of at most `most` labels. The bound keeps `N{0}` from taking memory.
std::vector<std::int32_t> read_labels(const Host& host, const Document& document, std::size_t most);

}  // namespace ddrom::foam
