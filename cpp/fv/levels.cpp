#include "fv/levels.h"

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <numeric>

#include "support/parallel.h"

namespace ddrom::fv {
namespace {

constexpr double kAnyCost = std::numeric_limits<double>::infinity();
/// Three rounds of pairing make aggregates of up to eight cells. The last spares costly pairs.
constexpr std::array kWorstCosts{kAnyCost, kAnyCost, 6.1};
/// A cell whose best partner is taken settles for one that costs up to this much more.
constexpr double kSecondBest = 2.1;
constexpr double kCoarsestCells = 100;

Level finest_level(const Mesh& mesh) {
  Level level;
  level.diagonal = Vectors::Zero(3, mesh.n_cells);
  level.row_start.assign(mesh.n_cells + 1, 0);
  for (Index face = 0; face < mesh.n_internal; ++face) {
    ++level.row_start[mesh.owner[face] + 1];
    ++level.row_start[mesh.other[face] + 1];
  }
  std::partial_sum(level.row_start.begin(), level.row_start.end(), level.row_start.begin());
  level.neighbour.resize(2 * mesh.n_internal);
  level.conductance.resize(2 * mesh.n_internal);
  std::vector<Index> next = level.row_start;
  for (Index face = 0; face < mesh.n_internal; ++face) {
    const double value = mesh.conductance(face);
    for (const auto& [cell, across] : {std::pair(mesh.owner[face], mesh.other[face]),
                                       std::pair(mesh.other[face], mesh.owner[face])}) {
      level.neighbour[next[cell]] = across;
      level.conductance[next[cell]++] = value;
      level.diagonal.col(cell).array() += value;
    }
  }

  for (const Patch& patch : mesh.patches) {
    for (Index face = patch.begin; face < patch.end; ++face) {
      if (patch.kind == PatchKind::coupled) {
        level.couplings.cell.push_back(mesh.owner[face]);
        level.couplings.conductance.push_back(mesh.conductance(face));
      }
      level.diagonal.col(mesh.owner[face]) += diagonal_part(mesh, patch, face);
    }
    level.couplings.starts.push_back(std::ssize(level.couplings.cell));
  }
  level.all_cells = mesh.ranks.summed(double(mesh.n_cells));
  return level;
}

// A pair's cost is how badly the sweeps damp the error that is opposite in its two halves, which
// the coarse level cannot see. It is 3 for each of the pairings that make a cube of eight cubes.
std::vector<std::int32_t> pair_up(const Level& level, double worst) {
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

Level merge(const Level& level, const std::vector<std::int32_t>& parent) {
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
  return coarse;
}

void prepare_sweeps(Level& level) {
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

/// Links between the same two aggregates become one, so a coarse level has little to trade.
Couplings merge(const Mesh& mesh, const Couplings& fine, const std::vector<std::int32_t>& parent) {
  std::vector<double> across;
  for (const std::int32_t cell : fine.cell) across.push_back(parent[cell]);
  mesh.trade(across, 1, fine.starts);

  Couplings coarse;
  for (std::size_t patch = 0; patch < mesh.patches.size(); ++patch) {
    std::map<std::pair<std::int32_t, double>, std::size_t> links;
    for (Index link = fine.starts[patch]; link < fine.starts[patch + 1]; ++link) {
      const std::int32_t cell = parent[fine.cell[link]];
      const auto [found, is_new] = links.try_emplace({cell, across[link]}, coarse.cell.size());
      if (is_new) {
        coarse.cell.push_back(cell);
        coarse.conductance.push_back(0.0);
      }
      coarse.conductance[found->second] += fine.conductance[link];
    }
    coarse.starts.push_back(std::ssize(coarse.cell));
  }
  return coarse;
}

/// Sets `fine.parent`.
Level coarsen(const Mesh& mesh, Level& fine) {
  fine.bulk = fine.diagonal.colwise().minCoeff().transpose();
  fine.parent = pair_up(fine, kWorstCosts.front());
  Level coarse = merge(fine, fine.parent);
  for (const double worst : std::span(kWorstCosts).subspan(1)) {
    const std::vector<std::int32_t> pairs = pair_up(coarse, worst);
    coarse = merge(coarse, pairs);
    for (auto& aggregate : fine.parent) aggregate = pairs[aggregate];
    poll_interrupt();
  }
  coarse.couplings = merge(mesh, fine.couplings, fine.parent);
  coarse.all_cells = mesh.ranks.summed(double(coarse.size()));
  return coarse;
}

}  // namespace

Vector diagonal_part(const Mesh& mesh, const Patch& patch, Index face) {
  Vector held = Vector::Ones();
  if (patch.kind == PatchKind::symmetry) held = mesh.area[face].normalized().cwiseAbs2();
  if (patch.kind == PatchKind::wedge) {
    held = 0.5 * (Vector::Ones() - (*patch.rotation * *patch.rotation).diagonal());
  }
  return mesh.conductance(face) * held;
}

std::vector<Level> make_levels(const Mesh& mesh) {
  std::vector<Level> levels;
  levels.push_back(finest_level(mesh));
  while (levels.back().all_cells > kCoarsestCells) {
    Level coarse = coarsen(mesh, levels.back());
    if (coarse.all_cells == levels.back().all_cells) break;
    levels.push_back(std::move(coarse));
  }
  for (Level& level : levels) prepare_sweeps(level);
  return levels;
}

}  // namespace ddrom::fv
