#include "fv/multigrid.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "fv/boundary.h"
#include "support/parallel.h"

namespace ddrom::fv {
namespace {

constexpr double kAnyCost = std::numeric_limits<double>::infinity();
/// Three rounds of pairing make aggregates of up to eight cells. The last spares costly pairs.
constexpr std::array kWorstCosts{kAnyCost, kAnyCost, 6.1};
/// A cell whose best partner is taken settles for one that costs up to this much more.
constexpr double kSecondBest = 2.1;
constexpr double kCoarsestCells = 100;
/// Piecewise-constant aggregates are too stiff, so their correction is stretched.
constexpr double kOvercorrection = 1.3;
/// A level is visited twice if it has at most this share of the cells above it.
constexpr double kSmallEnough = 0.4;

double summed(const Ranks& ranks, double value) {
  ranks.sum({&value, 1});
  return value;
}

}  // namespace

Multigrid::Multigrid(const Mesh& mesh) : mesh_(mesh) {
  levels_.push_back(finest_level());
  double cells = summed(mesh.ranks, double(mesh.n_cells));
  while (cells > kCoarsestCells) {
    Level& fine = levels_.back();
    fine.bulk = fine.diagonal.colwise().minCoeff().transpose();
    std::vector<std::int32_t> parent = pair_up(fine, kWorstCosts.front());
    Level coarse = merge(fine, parent);
    for (const double worst : std::span(kWorstCosts).subspan(1)) {
      const std::vector<std::int32_t> pairs = pair_up(coarse, worst);
      coarse = merge(coarse, pairs);
      for (auto& aggregate : parent) aggregate = pairs[aggregate];
      poll_interrupt();
    }
    const double remaining = summed(mesh.ranks, double(coarse.size()));
    if (remaining == cells) break;
    coarse.visited_twice = remaining <= kSmallEnough * cells;
    cells = remaining;
    fine.parent = std::move(parent);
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

// A pair's cost is how badly the sweeps damp the error that is opposite in its two halves, which
// the coarse level cannot see. It is 3 for each of the pairings that make a cube of eight cubes.
std::vector<std::int32_t> Multigrid::pair_up(const Level& level, double worst) {
  std::vector<std::int32_t> parent(level.size(), -1);
  std::int32_t count = 0;
  for (Index cell = 0; cell < level.size(); ++cell) {
    if (parent[cell] >= 0) continue;
    Index partner = cell;
    double cheapest = kAnyCost, cheapest_free = kAnyCost;
    for (Index link = level.row_start[cell]; link < level.row_start[cell + 1]; ++link) {
      const Index other = level.neighbour[link];
      const double cost =
          1 / ((1 / level.bulk[cell] + 1 / level.bulk[other]) * level.conductance[link]);
      cheapest = std::min(cheapest, cost);
      // The margin keeps round-off from deciding between equal neighbours.
      if (parent[other] < 0 && 1.001 * cost < cheapest_free) {
        partner = other;
        cheapest_free = cost;
      }
    }
    if (cheapest_free < std::min(kSecondBest * cheapest, worst)) parent[partner] = count;
    parent[cell] = count++;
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
  coarse.bulk = Eigen::VectorXd::Zero(size);
  coarse.row_start.assign(size + 1, 0);
  std::vector<Index> last_link(size, -1);
  for (const std::int32_t cell : members) {
    const std::int32_t row = parent[cell];
    coarse.diagonal.col(row) += level.diagonal.col(cell);
    coarse.bulk[row] += level.bulk[cell];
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
  Vectors image;
  for (Index column = 0; column < total; ++column) {
    Vectors unit = Vectors::Zero(3, level.size());
    if (column >= first && column < first + mine) unit(column - first) = 1;
    product(level, unit, image);
    matrix.col(column).segment(first, mine) = image.reshaped();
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

void Multigrid::product(const Level& level, const Vectors& x, Vectors& out) const {
  out.resize(3, level.size());
  for (Index cell = 0; cell < level.size(); ++cell) {
    Vector sum = level.diagonal.col(cell).cwiseProduct(x.col(cell));
    for (Index link = level.row_start[cell]; link < level.row_start[cell + 1]; ++link) {
      sum -= level.conductance[link] * x.col(level.neighbour[link]);
    }
    out.col(cell) = sum;
  }
  for_each_coupling(level, x, [&](Index cell, const Vector& pull) { out.col(cell) -= pull; });
}

// Two steps of conjugate gradients, Notay's K-cycle: with one, the rate would fall with every
// level.
void Multigrid::correct(std::size_t depth, Workspace& workspace) const {
  auto& [residual, first, first_image, second, second_image, _] = workspace[depth];
  descend(depth, residual, first, workspace);
  if (depth + 1 == levels_.size() || !levels_[depth].visited_twice) return;
  const auto dot = [](const Vectors& x, const Vectors& y) { return x.cwiseProduct(y).sum(); };

  product(levels_[depth], first, first_image);
  std::array early{dot(first, first_image), dot(first, residual)};
  mesh_.ranks.sum(early);
  const auto [stiffness, load] = early;
  if (!(stiffness > 0)) return;
  residual -= (load / stiffness) * first_image;

  descend(depth, residual, second, workspace);
  product(levels_[depth], second, second_image);
  std::array late{dot(second, second_image), dot(second, first_image), dot(second, residual)};
  mesh_.ranks.sum(late);
  const auto [whole, overlap, remaining] = late;
  const double independent = whole - overlap * (overlap / stiffness);
  const double step = independent > 1e-10 * whole ? remaining / independent : 0.0;
  first = (load - step * overlap) / stiffness * first + step * second;
}

void Multigrid::descend(std::size_t depth, const Vectors& source, Vectors& x,
                        Workspace& workspace) const {
  const Level& level = levels_[depth];
  x.resize(3, level.size());
  if (depth + 1 == levels_.size()) {
    Eigen::VectorXd whole = Eigen::VectorXd::Zero(coarsest_inverse_.cols());
    whole.segment(3 * coarsest_offset_, source.size()) = source.reshaped();
    mesh_.ranks.sum({whole.data(), std::size_t(whole.size())});
    x = (coarsest_inverse_ * whole).reshaped(3, level.size());
    return;
  }

  const auto relax = [&](Index cell, Vector load, Index last_link) {
    for (Index link = level.row_start[cell]; link < last_link; ++link) {
      load += level.conductance[link] * x.col(level.neighbour[link]);
    }
    x.col(cell) = load.cwiseProduct(level.inverse_diagonal.col(cell));
  };

  // A Gauss-Seidel sweep from zero sees only earlier cells, and leaves as residual the later ones.
  Vectors& residual = workspace[depth + 1].residual;
  residual.setZero(3, levels_[depth + 1].size());
  for (Index cell = 0; cell < level.size(); ++cell) {
    relax(cell, source.col(cell), level.later_start[cell]);
    const Vector value = x.col(cell);
    for (Index link = level.row_start[cell]; link < level.later_start[cell]; ++link) {
      residual.col(level.parent[level.neighbour[link]]) += level.conductance[link] * value;
    }
  }
  for_each_coupling(
      level, x, [&](Index cell, const Vector& pull) { residual.col(level.parent[cell]) += pull; });

  correct(depth + 1, workspace);
  const Vectors& correction = workspace[depth + 1].first;
  for (Index cell = 0; cell < level.size(); ++cell) {
    x.col(cell) += kOvercorrection * correction.col(level.parent[cell]);
  }

  Vectors& coupled_source = workspace[depth].coupled_source;
  if (coupled_) coupled_source = source;
  for_each_coupling(level, x,
                    [&](Index cell, const Vector& pull) { coupled_source.col(cell) += pull; });
  const Vectors& load = coupled_ ? coupled_source : source;
  for (Index cell = level.size() - 1; cell >= 0; --cell) {
    relax(cell, load.col(cell), level.row_start[cell + 1]);
  }
}

}  // namespace ddrom::fv
