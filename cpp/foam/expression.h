// The arithmetic of `#eval`.
#pragma once

#include <optional>
#include <string_view>

#include "foam/dictionary.h"

namespace ddrom::foam {

/// The number or vector that `expression`, with its macros already replaced, comes to. Nothing
/// if it is malformed, is not finite, or uses more than arithmetic, comparisons and the usual
/// functions.
std::optional<Value> evaluate(std::string_view expression);

}  // namespace ddrom::foam
