#include "fv/multigrid.h"

#include <Eigen/Eigenvalues>
#include <numeric>

#include "fv/boundary.h"

namespace ddrom::fv {
namespace {

/// Piecewise-constant aggregates are too stiff, so their correction is stretched.
constexpr double kOvercorrection = 1.5;
/// A level is visited twice if it has at most this share of the cells above it.
constexpr double kSmallEnough = 0.4;

using Column = Eigen::Matrix<double, 3 * kBatch, 1>;

/// One factor a component, for every member.
Column repeated(const Vector& factors) {
  Column all;
  for (int lane = 0; lane < all.size(); ++lane) all[lane] = factors[lane % 3];
  return all;
}

}  // namespace

Multigrid::Multigrid(const Mesh& mesh) : mesh_(mesh), levels_(make_levels(mesh)) {
  invert_coarsest();
}

void Multigrid::invert_coarsest() {
  const Level& level = levels_.back();
  std::vector<double> sizes(mesh_.ranks.count, 0.0);
  sizes[mesh_.ranks.index] = double(level.size());
  mesh_.ranks.sum(sizes);
  coarsest_offset_ = Index(std::accumulate(sizes.begin(), sizes.begin() + mesh_.ranks.index, 0.0));
  const Index total = 3 * Index(std::accumulate(sizes.begin(), sizes.end(), 0.0));
  const Index first = 3 * coarsest_offset_, mine = 3 * level.size();

  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(total, total);
  Batch image;
  for (Index column = 0; column < total; ++column) {
    Batch unit = Batch::Zero(3 * kBatch, level.size());
    if (column >= first && column < first + mine) unit(column % 3, (column - first) / 3) = 1;
    product(level, unit, image);
    matrix.col(column).segment(first, mine) = image.topRows<3>().reshaped();
  }
  mesh_.ranks.sum({matrix.data(), std::size_t(matrix.size())});

  // With no physical patch a uniform field is in the null space, so this is a pseudo-inverse.
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  const auto values = solver.eigenvalues().array();
  const Eigen::VectorXd inverted =
      (values > 1e-11 * values.maxCoeff()).select(values.inverse(), 0.0);
  coarsest_inverse_ = solver.eigenvectors().middleRows(first, mine) * inverted.asDiagonal() *
                      solver.eigenvectors().transpose();
}

template <class Visit>
void Multigrid::for_each_coupling(const Level& level, const Batch& x, Visit visit) const {
  const Couplings& couplings = level.couplings;
  Batch across = x(Eigen::all, couplings.cell);
  std::vector<Index> starts = couplings.starts;
  for (Index& start : starts) start *= kBatch;
  look_across(mesh_, {across.data(), std::size_t(across.size())}, 3, starts);
  for (Index link = 0; link < across.cols(); ++link) {
    visit(couplings.cell[link], Column(couplings.conductance[link] * across.col(link)));
  }
}

void Multigrid::product(const Level& level, const Batch& x, Batch& out) const {
  out.resize(3 * kBatch, level.size());
  for (Index cell = 0; cell < level.size(); ++cell) {
    Column sum = repeated(level.diagonal.col(cell)).cwiseProduct(x.col(cell));
    for (Index link = level.row_start[cell]; link < level.row_start[cell + 1]; ++link) {
      sum -= level.conductance[link] * x.col(level.neighbour[link]);
    }
    out.col(cell) = sum;
  }
  for_each_coupling(level, x, [&](Index cell, const Column& pull) { out.col(cell) -= pull; });
}

// Two visits, a W cycle: with one, the rate would fall with every level. Steps of conjugate
// gradients in their place would make the cycle nonlinear, on which BiCGStab can diverge.
void Multigrid::correct(std::size_t depth, Workspace& workspace) const {
  Scratch& scratch = workspace[depth];
  descend(depth, scratch.residual, scratch.correction, workspace);
  const bool small = levels_[depth].all_cells <= kSmallEnough * levels_[depth - 1].all_cells;
  if (depth + 1 == levels_.size() || !small) return;
  product(levels_[depth], scratch.correction, scratch.second);
  scratch.residual -= scratch.second;
  descend(depth, scratch.residual, scratch.second, workspace);
  scratch.correction += scratch.second;
}

void Multigrid::descend(std::size_t depth, const Batch& source, Batch& x,
                        Workspace& workspace) const {
  const Level& level = levels_[depth];
  x.resize(3 * kBatch, level.size());
  if (depth + 1 == levels_.size()) {
    Eigen::MatrixXd whole = Eigen::MatrixXd::Zero(coarsest_inverse_.cols(), kBatch);
    for (int member = 0; member < kBatch; ++member) {
      whole.col(member).segment(3 * coarsest_offset_, 3 * level.size()) =
          source.middleRows<3>(3 * member).reshaped();
    }
    mesh_.ranks.sum({whole.data(), std::size_t(whole.size())});
    for (int member = 0; member < kBatch; ++member) {
      const Eigen::VectorXd own = coarsest_inverse_ * whole.col(member);
      x.middleRows<3>(3 * member) = own.reshaped(3, level.size());
    }
    return;
  }

  const auto relax = [&](Index cell, Column load, Index last_link) {
    for (Index link = level.row_start[cell]; link < last_link; ++link) {
      load += level.conductance[link] * x.col(level.neighbour[link]);
    }
    x.col(cell) = load.cwiseProduct(repeated(level.inverse_diagonal.col(cell)));
  };

  // A Gauss-Seidel sweep from zero sees only earlier cells, and leaves as residual the later ones.
  Batch& residual = workspace[depth + 1].residual;
  residual.setZero(3 * kBatch, levels_[depth + 1].size());
  for (Index cell = 0; cell < level.size(); ++cell) {
    relax(cell, source.col(cell), level.later_start[cell]);
    const Column value = x.col(cell);
    for (Index link = level.row_start[cell]; link < level.later_start[cell]; ++link) {
      residual.col(level.parent[level.neighbour[link]]) += level.conductance[link] * value;
    }
  }
  for_each_coupling(
      level, x, [&](Index cell, const Column& pull) { residual.col(level.parent[cell]) += pull; });

  correct(depth + 1, workspace);
  const Batch& correction = workspace[depth + 1].correction;
  for (Index cell = 0; cell < level.size(); ++cell) {
    x.col(cell) += kOvercorrection * correction.col(level.parent[cell]);
  }

  Batch& coupled_source = workspace[depth].coupled_source;
  const bool coupled = !level.couplings.cell.empty();
  if (coupled) coupled_source = source;
  for_each_coupling(level, x,
                    [&](Index cell, const Column& pull) { coupled_source.col(cell) += pull; });
  const Batch& load = coupled ? coupled_source : source;
  for (Index cell = level.size() - 1; cell >= 0; --cell) {
    relax(cell, load.col(cell), level.row_start[cell + 1]);
  }
}

}  // namespace ddrom::fv
