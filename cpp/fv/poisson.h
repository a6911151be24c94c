// The vector Poisson problem of the supremizers.
#pragma once

#include "fv/multigrid.h"

namespace ddrom::fv {

/// Solves -laplacian(s) = source with non-orthogonal correction. `s` is zero on every physical
/// patch; symmetry, wedge and coupled patches keep their type.
class PoissonSolver {
 public:
  struct Convergence {
    int iterations;
    /// The largest, relative to its source.
    double residual;
  };

  explicit PoissonSolver(const Mesh& mesh);

  const Mesh& mesh() const { return mesh_; }

  /// Up to `kBatch` fields by node, one after another. Collective, and safe in threads.
  Convergence solve(ConstValues sources, double tolerance, Values solutions) const;

 private:
  void apply(const Batch& x, Batch& out, Values nodes, Values gradient) const;
  void correct(Values nodes, Values gradient, Batch& out, int member) const;
  Lanes by_member(Lanes sums) const;
  void remove_free_part(Batch& x) const;

  const Mesh& mesh_;
  Multigrid multigrid_;
  /// The faces that have a non-orthogonal correction, and those that their gradients sum over.
  std::vector<std::int32_t> skewed_, around_;
  /// The cells that those faces and the patches touch.
  std::vector<std::int32_t> touched_;
  /// Whether the multigrid's two-point matrix is the whole operator.
  bool two_point_;
  /// Projects onto the directions in which nothing holds a uniform field.
  Tensor free_directions_;
};

}  // namespace ddrom::fv
