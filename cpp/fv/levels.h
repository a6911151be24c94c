// Ever coarser forms of the two-point vector Laplacian with zero boundary values, by aggregation.
//
// Aggregates never cross a coupled face. So cyclic and processor patches keep their coupling down
// to the coarsest level.
#pragma once

#include <Eigen/Core>

#include "fv/mesh.h"

namespace ddrom::fv {

/// One vector a cell.
using Vectors = Eigen::Matrix3Xd;

/// A level's links across coupled patches. Both sides of a coupling list them in the same order.
struct Couplings {
  /// See `Starts`.
  std::vector<Index> starts{0};
  std::vector<std::int32_t> cell;
  std::vector<double> conductance;
};

/// The matrix is minus the Laplacian, times the cell volumes.
struct Level {
  Index size() const { return diagonal.cols(); }

  /// Each cell's neighbours and the conductances to them.
  std::vector<Index> row_start;
  /// Where a row goes from earlier cells to later ones.
  std::vector<Index> later_start;
  std::vector<std::int32_t> neighbour;
  std::vector<double> conductance;
  Vectors diagonal, inverse_diagonal;
  Couplings couplings;
  /// Each cell's aggregate on the next level.
  std::vector<std::int32_t> parent;
  /// While pairing: the sum of the diagonal over the cells that have been merged into each.
  Eigen::VectorXd bulk;
  /// The size, summed over all ranks.
  double all_cells = 0;
};

/// What a boundary face adds to its cell's diagonal.
Vector diagonal_part(const Mesh& mesh, const Patch& patch, Index face);

/// The finest first. Collective.
std::vector<Level> make_levels(const Mesh& mesh);

}  // namespace ddrom::fv
