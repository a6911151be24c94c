#include "fv/multigrid.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>

#include "fv/boundary.h"
#include "support/parallel.h"

namespace ddrom::fv {
namespace {

/// Three rounds of pairing make aggregates of about eight cells.
constexpr int kPairings = 3;
constexpr double kCoarsestCells = 100;
/// Piecewise-constant aggregates are too stiff, so their correction is stretched.
constexpr double kOvercorrection = 1.7;

double summed(const Ranks& ranks, double value) {
  ranks.sum({&value, 1});
  return value;
}

}  // namespace

Multigrid::Multigrid(const Mesh& mesh) : mesh_(mesh) {
  levels_.push_back(finest_level());
  double cells = summed(mesh.ranks, double(mesh.n_cells));
  while (cells > kCoarsestCells) {
    std::vector<std::int32_t> parent = pair_up(levels_.back());
    Level coarse = merge(levels_.back(), parent);
    for (int round = 1; round < kPairings; ++round) {
      const std::vector<std::int32_t> pairs = pair_up(coarse);
      coarse = merge(coarse, pairs);
      for (auto& aggregate : parent) aggregate = pairs[aggregate];
      poll_interrupt();
    }
    const double remaining = summed(mesh.ranks, double(coarse.size()));
    if (remaining == cells) break;
    cells = remaining;
    levels_.back().parent = std::move(parent);
    levels_.push_back(std::move(coarse));
  }
  for (Level& level : levels_) prepare_sweeps(level);
  invert_coarsest();
}

Multigrid::Level Multigrid::finest_level() {
  Level level;
  level.diagonal = Vectors::Zero(3, mesh_.n_cells);
  level.row_start.assign(mesh_.n_cells + 1, 0);
  for (Index face = 0; face < mesh_.n_internal; ++face) {
    ++level.row_start[mesh_.owner[face] + 1];
    ++level.row_start[mesh_.other[face] + 1];
  }
  std::partial_sum(level.row_start.begin(), level.row_start.end(), level.row_start.begin());
  level.neighbour.resize(2 * mesh_.n_internal);
  level.conductance.resize(2 * mesh_.n_internal);
  std::vector<Index> next = level.row_start;
  for (Index face = 0; face < mesh_.n_internal; ++face) {
    const double value = mesh_.conductance(face);
    for (const auto& [cell, across] : {std::pair(mesh_.owner[face], mesh_.other[face]),
                                       std::pair(mesh_.other[face], mesh_.owner[face])}) {
      level.neighbour[next[cell]] = across;
      level.conductance[next[cell]++] = value;
      level.diagonal.col(cell).array() += value;
    }
  }

  level.boundary_cell.assign(mesh_.owner.begin() + mesh_.n_internal, mesh_.owner.end());
  coupling_.assign(level.boundary_cell.size(), 0.0);
  for (const Patch& patch : mesh_.patches) {
    for (Index face = patch.begin; face < patch.end; ++face) {
      Vector held = Vector::Ones();
      if (patch.kind == PatchKind::symmetry) held = mesh_.area[face].normalized().cwiseAbs2();
      if (patch.kind == PatchKind::wedge) {
        held = 0.5 * (Vector::Ones() - (*patch.rotation * *patch.rotation).diagonal());
      }
      if (patch.kind == PatchKind::coupled) {
        coupling_[face - mesh_.n_internal] = mesh_.conductance(face);
        coupled_ = true;
      }
      level.diagonal.col(mesh_.owner[face]) += mesh_.conductance(face) * held;
    }
  }
  coupled_ = summed(mesh_.ranks, coupled_) > 0;
  return level;
}

std::vector<std::int32_t> Multigrid::pair_up(const Level& level) {
  std::vector<std::int32_t> parent(level.size(), -1);
  std::int32_t count = 0;
  for (Index cell = 0; cell < level.size(); ++cell) {
    if (parent[cell] >= 0) continue;
    Index strongest = -1, free = -1;
    const auto beats = [&](Index link, Index best) {
      // The margin keeps round-off from deciding between equal neighbours.
      return best < 0 || level.conductance[link] > 1.001 * level.conductance[best];
    };
    for (Index link = level.row_start[cell]; link < level.row_start[cell + 1]; ++link) {
      if (beats(link, strongest)) strongest = link;
      if (parent[level.neighbour[link]] < 0 && beats(link, free)) free = link;
    }
    if (free >= 0 && level.conductance[free] >= 0.25 * level.conductance[strongest]) {
      parent[cell] = parent[level.neighbour[free]] = count++;
    } else if (strongest >= 0 && parent[level.neighbour[strongest]] >= 0) {
      parent[cell] = parent[level.neighbour[strongest]];
    } else {
      parent[cell] = count++;
    }
  }
  return parent;
}

Multigrid::Level Multigrid::merge(const Level& level, const std::vector<std::int32_t>& parent) {
  const Index size = parent.empty() ? 0 : *std::ranges::max_element(parent) + 1;
  std::vector<std::int32_t> members(parent.size());
  std::iota(members.begin(), members.end(), 0);
  std::ranges::stable_sort(members, {}, [&](std::int32_t cell) { return parent[cell]; });

  Level coarse;
  coarse.diagonal = Vectors::Zero(3, size);
  coarse.row_start.assign(size + 1, 0);
  std::vector<Index> last_link(size, -1);
  for (const std::int32_t cell : members) {
    const std::int32_t row = parent[cell];
    coarse.diagonal.col(row) += level.diagonal.col(cell);
    for (Index link = level.row_start[cell]; link < level.row_start[cell + 1]; ++link) {
      const std::int32_t column = parent[level.neighbour[link]];
      if (column == row) {
        coarse.diagonal.col(row).array() -= level.conductance[link];
      } else if (last_link[column] >= coarse.row_start[row]) {
        coarse.conductance[last_link[column]] += level.conductance[link];
      } else {
        last_link[column] = Index(coarse.neighbour.size());
        coarse.neighbour.push_back(column);
        coarse.conductance.push_back(level.conductance[link]);
      }
    }
    coarse.row_start[row + 1] = Index(coarse.neighbour.size());
  }
  for (const std::int32_t cell : level.boundary_cell) coarse.boundary_cell.push_back(parent[cell]);
  return coarse;
}

void Multigrid::prepare_sweeps(Level& level) {
  level.inverse_diagonal = level.diagonal.cwiseInverse();
  for (Index cell = 0; cell < level.size(); ++cell) {
    Index split = level.row_start[cell];
    for (Index link = split; link < level.row_start[cell + 1]; ++link) {
      if (level.neighbour[link] > cell) continue;
      std::swap(level.neighbour[link], level.neighbour[split]);
      std::swap(level.conductance[link], level.conductance[split++]);
    }
    level.later_start.push_back(split);
  }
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
  for (Index column = 0; column < total; ++column) {
    Vectors unit = Vectors::Zero(3, level.size());
    if (column >= first && column < first + mine) unit(column - first) = 1;
    matrix.col(column).segment(first, mine) = product(level, unit).reshaped();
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
void Multigrid::for_each_coupling(const Level& level, const Vectors& x, Visit visit) const {
  if (!coupled_) return;
  Vectors across = x(Eigen::all, level.boundary_cell);
  look_across(mesh_, {across.data(), std::size_t(across.size())}, 3);
  for (Index face = 0; face < across.cols(); ++face) {
    visit(level.boundary_cell[face], Vector(coupling_[face] * across.col(face)));
  }
}

Multigrid::Vectors Multigrid::product(const Level& level, const Vectors& x) const {
  Vectors out(3, level.size());
  for (Index cell = 0; cell < level.size(); ++cell) {
    Vector sum = level.diagonal.col(cell).cwiseProduct(x.col(cell));
    for (Index link = level.row_start[cell]; link < level.row_start[cell + 1]; ++link) {
      sum -= level.conductance[link] * x.col(level.neighbour[link]);
    }
    out.col(cell) = sum;
  }
  for_each_coupling(level, x, [&](Index cell, const Vector& pull) { out.col(cell) -= pull; });
  return out;
}

Multigrid::Vectors Multigrid::descend(std::size_t depth, const Vectors& source) const {
  const Level& level = levels_[depth];
  if (depth + 1 == levels_.size()) {
    Eigen::VectorXd whole = Eigen::VectorXd::Zero(coarsest_inverse_.cols());
    whole.segment(3 * coarsest_offset_, source.size()) = source.reshaped();
    mesh_.ranks.sum({whole.data(), std::size_t(whole.size())});
    return (coarsest_inverse_ * whole).reshaped(3, level.size());
  }

  Vectors x(3, level.size());
  const auto relax = [&](Index cell, Vector load, Index last_link) {
    for (Index link = level.row_start[cell]; link < last_link; ++link) {
      load += level.conductance[link] * x.col(level.neighbour[link]);
    }
    x.col(cell) = load.cwiseProduct(level.inverse_diagonal.col(cell));
  };

  // A Gauss-Seidel sweep from zero sees only earlier cells, and leaves as residual the later ones.
  const Level& coarse = levels_[depth + 1];
  Vectors residual = Vectors::Zero(3, coarse.size());
  for (Index cell = 0; cell < level.size(); ++cell) {
    relax(cell, source.col(cell), level.later_start[cell]);
    const Vector value = x.col(cell);
    for (Index link = level.row_start[cell]; link < level.later_start[cell]; ++link) {
      residual.col(level.parent[level.neighbour[link]]) += level.conductance[link] * value;
    }
  }
  for_each_coupling(
      level, x, [&](Index cell, const Vector& pull) { residual.col(level.parent[cell]) += pull; });

  // Two visits, a W cycle: with one, the rate would fall with every level.
  Vectors correction = descend(depth + 1, residual);
  if (depth + 2 < levels_.size()) {
    correction += descend(depth + 1, residual - product(coarse, correction));
  }
  for (Index cell = 0; cell < level.size(); ++cell) {
    x.col(cell) += kOvercorrection * correction.col(level.parent[cell]);
  }

  Vectors coupled_source = coupled_ ? source : Vectors();
  for_each_coupling(level, x,
                    [&](Index cell, const Vector& pull) { coupled_source.col(cell) += pull; });
  const Vectors& load = coupled_ ? coupled_source : source;
  for (Index cell = level.size() - 1; cell >= 0; --cell) {
    relax(cell, load.col(cell), level.row_start[cell + 1]);
  }
  return x;
}

}  // namespace ddrom::fv
