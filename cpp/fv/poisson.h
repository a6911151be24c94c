// The vector Poisson problem of the supremizers.
#pragma once

#include "fv/multigrid.h"

namespace ddrom::fv {

/// Solves -laplacian(s) = source with non-orthogonal correction. `s` is zero on every physical
/// patch; symmetry, wedge and coupled patches keep their type.
class PoissonSolver {
 public:
  struct Outcome {
    int iterations;
    /// Relative to the source.
    double residual;
  };

  explicit PoissonSolver(const Mesh& mesh);

  const Mesh& mesh() const { return mesh_; }

  /// `source` by cell, `solution` by node. Collective, and safe in threads.
  Outcome solve(ConstValues source, double tolerance, Values solution) const;

 private:
  struct Workspace {
    Values nodes;
    std::vector<double> gradient, flux;
  };

  void fill_nodes(const Vectors& cells, Values nodes) const;
  void apply(const Vectors& x, Vectors& out, Workspace& workspace) const;
  double dot(const Vectors& left, const Vectors& right) const;
  void remove_free_part(Vectors& x, const Eigen::VectorXd& weights) const;

  const Mesh& mesh_;
  Multigrid multigrid_;
  /// Whether the multigrid's two-point matrix is the whole operator.
  bool two_point_;
  /// Projects onto the directions in which nothing holds a uniform field.
  Tensor free_directions_;
};

}  // namespace ddrom::fv
