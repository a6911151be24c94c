// Boundary conditions: how the boundary nodes of a field follow from its cells.
#pragma once

#include "fv/mesh.h"

namespace ddrom::fv {

enum class Rule {
  /// The nodes hold their values already.
  value,
  zero_gradient,
  /// The mean of the cell and its mirror image.
  slip,
  /// The nodes hold the normal gradient, and get the value.
  fixed_gradient,
};

/// Set the boundary nodes, one rule a patch. A symmetry, wedge or coupled patch ignores its rule.
void evaluate(const Mesh& mesh, std::span<const Rule> rules, Values nodes, int width);

/// The same, with one rule for every physical patch.
void evaluate(const Mesh& mesh, Rule rule, Values nodes, int width);

/// Trade the values of coupled patches, and turn those that cross a rotated pair.
void look_across(const Mesh& mesh, Values values, int width, Starts starts);

}  // namespace ddrom::fv
