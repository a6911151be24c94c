// Aggregation multigrid for the two-point vector Laplacian with zero boundary values.
//
// Aggregates never cross a coupled face, and those faces stay on every level. So cyclic and
// processor patches keep their coupling down to the coarsest level, which all ranks solve together.
#pragma once

#include <Eigen/Core>

#include "fv/mesh.h"

namespace ddrom::fv {

class Multigrid {
 public:
  /// One vector a cell.
  using Vectors = Eigen::Matrix3Xd;

  /// The matrix is minus the Laplacian, times the cell volumes.
  explicit Multigrid(const Mesh& mesh);

  /// What a cycle writes on one level. It is kept from cycle to cycle, and by each thread.
  struct Scratch {
    Vectors residual, first, first_image, second, second_image, coupled_source;
  };
  using Workspace = std::vector<Scratch>;

  /// One cycle: `x` becomes an approximate solution, which is nearly linear in `source`.
  /// Collective, and safe in threads.
  void cycle(const Vectors& source, Vectors& x, Workspace& workspace) const {
    workspace.resize(levels_.size());
    descend(0, source, x, workspace);
  }

  /// The matrix itself.
  void apply(const Vectors& x, Vectors& out) const { product(levels_.front(), x, out); }

 private:
  struct Level {
    Index size() const { return diagonal.cols(); }

    /// Each cell's neighbours and the conductances to them.
    std::vector<Index> row_start;
    /// Where a row goes from earlier cells to later ones.
    std::vector<Index> later_start;
    std::vector<std::int32_t> neighbour;
    std::vector<double> conductance;
    Vectors diagonal, inverse_diagonal;
    /// While pairing: the sum of the diagonal over the cells that have been merged into each.
    Eigen::VectorXd bulk;
    bool visited_twice = false;
    /// The cell behind each of the mesh's boundary faces.
    std::vector<std::int32_t> boundary_cell;
    /// Each cell's aggregate on the next level.
    std::vector<std::int32_t> parent;
  };

  Level finest_level();
  static std::vector<std::int32_t> pair_up(const Level& level, double worst);
  static Level merge(const Level& level, const std::vector<std::int32_t>& parent);
  static void prepare_sweeps(Level& level);
  void invert_coarsest();

  /// Call `visit(cell, pull)` with what the cell across each coupled face contributes.
  template <class Visit>
  void for_each_coupling(const Level& level, const Vectors& x, Visit visit) const;
  void product(const Level& level, const Vectors& x, Vectors& out) const;
  void descend(std::size_t depth, const Vectors& source, Vectors& x, Workspace& workspace) const;
  /// Solve a coarse level for its scratch's `residual`, into its `first`.
  void correct(std::size_t depth, Workspace& workspace) const;

  const Mesh& mesh_;
  std::vector<Level> levels_;
  /// By boundary face; zero unless coupled.
  std::vector<double> coupling_;
  bool coupled_ = false;
  /// This rank's rows of the coarsest level's inverse, and the number of its first cell there.
  Eigen::MatrixXd coarsest_inverse_;
  Index coarsest_offset_ = 0;
};

}  // namespace ddrom::fv
