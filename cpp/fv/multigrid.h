// Multigrid cycles for the two-point vector Laplacian. All ranks solve the coarsest level together.
#pragma once

#include "fv/levels.h"

namespace ddrom::fv {

/// Right-hand sides that are solved together. They share each load of the matrix, and fill the time
/// in which a Gauss-Seidel sweep would wait for its last result.
constexpr int kBatch = 4;
/// A column holds one cell's vector of each member.
using Batch = Eigen::Matrix<double, 3 * kBatch, Eigen::Dynamic>;
using Lanes = Eigen::Array<double, 3 * kBatch, 1>;

class Multigrid {
 public:
  explicit Multigrid(const Mesh& mesh);

  /// What a cycle writes on one level. It is kept from cycle to cycle, and by each thread.
  struct Scratch {
    Batch residual, correction, second, coupled_source;
  };
  using Workspace = std::vector<Scratch>;

  /// One cycle: `x` becomes an approximate solution, which is linear in `source`.
  /// Collective, and safe in threads.
  void cycle(const Batch& source, Batch& x, Workspace& workspace) const {
    workspace.resize(levels_.size());
    descend(0, source, x, workspace);
  }

  /// The matrix itself.
  void apply(const Batch& x, Batch& out) const { product(levels_.front(), x, out); }

 private:
  void invert_coarsest();

  /// Call `visit(cell, pull)` with what the cell across each coupled face contributes.
  template <class Visit>
  void for_each_coupling(const Level& level, const Batch& x, Visit visit) const;
  void product(const Level& level, const Batch& x, Batch& out) const;
  void descend(std::size_t depth, const Batch& source, Batch& x, Workspace& workspace) const;
  /// Solve a coarse level for its scratch's `residual`, into its `correction`.
  void correct(std::size_t depth, Workspace& workspace) const;

  const Mesh& mesh_;
  std::vector<Level> levels_;
  /// This rank's rows of the coarsest level's inverse, and the number of its first cell there.
  Eigen::MatrixXd coarsest_inverse_;
  Index coarsest_offset_ = 0;
};

}  // namespace ddrom::fv
