#include "fv/poisson.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "fv/boundary.h"
#include "fv/diffusion.h"
#include "support/parallel.h"

namespace ddrom::fv {
namespace {

constexpr int kMostIterations = 500;

Vector skew(const Mesh& mesh, Index face) {
  return mesh.area[face] - mesh.conductance(face) * mesh.delta[face];
}

/// Whether a patch couples a vector's components, which the two-point matrix cannot.
bool mixes(const Patch& patch) {
  return patch.kind == PatchKind::symmetry || patch.kind == PatchKind::wedge;
}

/// Zero where it is not defined, as for a member of a batch that has converged.
Lanes ratio(const Lanes& above, const Lanes& below) {
  return (below != 0).select(above / below, 0.0);
}

Tensor free_directions(const Mesh& mesh) {
  Tensor held = Tensor::Zero();
  for (const Patch& patch : mesh.patches) {
    for (Index face = patch.begin; face < patch.end; ++face) {
      const Vector normal = mesh.area[face].normalized();
      if (patch.kind == PatchKind::physical) held += Tensor::Identity();
      if (patch.kind == PatchKind::symmetry) held += normal * normal.transpose();
      if (patch.rotation) {
        const Tensor change = *patch.rotation - Tensor::Identity();
        held += change.transpose() * change;
      }
    }
  }
  mesh.ranks.sum({held.data(), 9});
  const Eigen::SelfAdjointEigenSolver<Tensor> solver(held);
  const Vector free = (solver.eigenvalues().array() <= 1e-10 * held.norm()).cast<double>();
  return solver.eigenvectors() * free.asDiagonal() * solver.eigenvectors().transpose();
}

}  // namespace

PoissonSolver::PoissonSolver(const Mesh& mesh)
    : mesh_(mesh), multigrid_(mesh), free_directions_(free_directions(mesh)) {
  std::vector<bool> beside(mesh.n_nodes()), touched(mesh.n_nodes());
  const auto find_skewed = [&](Index begin, Index end) {
    for (Index face = begin; face < end; ++face) {
      // Both sides of a coupling need gradients, even if round-off tells them apart.
      if (face < mesh.n_internal && skew(mesh, face).norm() <= 1e-12 * mesh.area[face].norm())
        continue;
      skewed_.push_back(std::int32_t(face));
      beside[mesh.owner[face]] = beside[mesh.other[face]] = true;
    }
  };
  find_skewed(0, mesh.n_internal);
  double exceptions = double(skewed_.size());
  for (const Patch& patch : mesh.patches) {
    if (patch.kind == PatchKind::coupled) find_skewed(patch.begin, patch.end);
    for (Index face = patch.begin; face < patch.end; ++face) {
      const bool oblique = skew(mesh, face).norm() > 1e-12 * mesh.area[face].norm();
      exceptions += mixes(patch) || (patch.kind == PatchKind::coupled && oblique);
    }
  }
  two_point_ = mesh.ranks.summed(exceptions) == 0;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    if (face < mesh.n_internal && !beside[mesh.owner[face]] && !beside[mesh.other[face]]) continue;
    around_.push_back(std::int32_t(face));
    touched[mesh.owner[face]] = touched[mesh.other[face]] = true;
  }
  for (std::int32_t cell = 0; cell < mesh.n_cells; ++cell) {
    if (touched[cell]) touched_.push_back(cell);
  }
}

/// Adds what the two-point matrix lacks. On most meshes that concerns a small share of the faces.
void PoissonSolver::correct(Values nodes, Values gradient, Batch& out, int member) const {
  const auto result = [&](Index cell) { return out.col(cell).segment<3>(3 * member).transpose(); };
  evaluate(mesh_, Rule::value, nodes, 3);
  for (const Index cell : touched_) gradient_at<3>(gradient, cell).setZero();
  for (const Index face : around_) {
    const Gradient<3> part = mesh_.area[face] * on_face<Value<3>>(mesh_, nodes, face);
    gradient_at<3>(gradient, mesh_.owner[face]) += part;
    if (face < mesh_.n_internal) gradient_at<3>(gradient, mesh_.other[face]) -= part;
  }
  for (const Index cell : touched_) gradient_at<3>(gradient, cell) *= 1 / mesh_.volume[cell];
  evaluate(mesh_, Rule::value, gradient, 9);
  for (const Index face : skewed_) {
    const Value<3> flux =
        skew(mesh_, face).transpose() * on_face<Gradient<3>>(mesh_, gradient, face);
    result(mesh_.owner[face]) -= flux;
    if (face < mesh_.n_internal) result(mesh_.other[face]) += flux;
  }
  for (const Patch& patch : mesh_.patches) {
    for (Index face = patch.begin; mixes(patch) && face < patch.end; ++face) {
      const Index cell = mesh_.owner[face];
      result(cell) -=
          boundary_flux<3>(mesh_, patch, nodes, face) +
          diagonal_part(mesh_, patch, face).transpose().cwiseProduct(value_at<3>(nodes, cell));
    }
  }
}

void PoissonSolver::apply(const Batch& x, Batch& out, Values nodes, Values gradient) const {
  multigrid_.apply(x, out);
  const std::size_t length = 3 * mesh_.n_nodes();
  for (int member = 0; !two_point_ && member * length < nodes.size(); ++member) {
    const Values own = nodes.subspan(member * length, length);
    for (const Index cell : touched_) entry<Vector>(own, cell) = x.col(cell).segment<3>(3 * member);
    correct(own, gradient, out, member);
  }
}

/// Each member's total over its components and all ranks, in each of its lanes.
Lanes PoissonSolver::by_member(Lanes sums) const {
  mesh_.ranks.sum({sums.data(), std::size_t(sums.size())});
  for (int lane = 0; lane < sums.size(); lane += 3) {
    sums.segment<3>(lane).setConstant(sums.segment<3>(lane).sum());
  }
  return sums;
}

/// Subtract the mean along the free directions.
void PoissonSolver::remove_free_part(Batch& x) const {
  if (free_directions_.isZero()) return;
  Lanes mean = Lanes::Zero();
  double volume = 0;
  for (Index cell = 0; cell < x.cols(); ++cell) {
    mean += mesh_.volume[cell] * x.col(cell).array();
    volume += mesh_.volume[cell];
  }
  mesh_.ranks.sum({mean.data(), std::size_t(mean.size())});
  mean /= mesh_.ranks.summed(volume);
  for (int lane = 0; lane < mean.size(); lane += 3) {
    mean.segment<3>(lane) = free_directions_ * Vector(mean.segment<3>(lane));
  }
  x.colwise() -= mean.matrix();
}

// BiCGStab, because the non-orthogonal correction is not symmetric. Memory bounds it, so each sweep
// over the cells does all that it can.
PoissonSolver::Convergence PoissonSolver::solve(ConstValues sources, double tolerance,
                                                Values solutions) const {
  const Index cells = mesh_.n_cells, length = 3 * mesh_.n_nodes();
  const int members = int(std::ssize(sources) / length);
  Batch x = Batch::Zero(3 * kBatch, cells), residual = x, step, first, second;
  for (int member = 0; member < members; ++member) {
    residual.middleRows<3>(3 * member) = Vectors::Map(&sources[member * length], 3, cells);
  }
  remove_free_part(residual);
  for (Index cell = 0; cell < cells; ++cell) residual.col(cell) *= mesh_.volume[cell];
  Batch shadow = residual, direction = residual;
  std::ranges::fill(solutions, 0.0);
  std::vector<double> gradient(two_point_ ? 0 : 3 * length);
  Multigrid::Workspace levels;

  /// The products of two fields with a third.
  const auto dots = [&](const Batch& one, const Batch& other, const Batch& with) {
    std::pair<Lanes, Lanes> sums{Lanes::Zero(), Lanes::Zero()};
    for (Index cell = 0; cell < cells; ++cell) {
      sums.first += one.col(cell).array() * with.col(cell).array();
      sums.second += other.col(cell).array() * with.col(cell).array();
    }
    return std::pair{by_member(sums.first), by_member(sums.second)};
  };
  const Lanes start = dots(residual, residual, residual).first;
  Lanes alignment = start, size = start, shadow_size = start;
  const auto unfinished = [&] { return size > tolerance * tolerance * start; };
  const auto precondition = [&](const Batch& source, Batch& image) {
    poll_interrupt();
    multigrid_.cycle(source, step, levels);
    apply(step, image, solutions, gradient);
  };
  /// Returns the new residual's product with the shadow.
  const auto advance = [&](const Lanes& factor, const Batch& image) {
    Lanes squares = Lanes::Zero(), along = Lanes::Zero();
    for (Index cell = 0; cell < cells; ++cell) {
      x.col(cell).array() += factor * step.col(cell).array();
      const Lanes left = residual.col(cell).array() -= factor * image.col(cell).array();
      squares += left.square();
      along += left * shadow.col(cell).array();
    }
    size = by_member(squares);
    return by_member(along);
  };

  int iterations = 0;
  for (; unfinished().any() && iterations < kMostIterations; ++iterations) {
    precondition(direction, first);
    const Lanes alpha =
        unfinished().select(ratio(alignment, dots(shadow, shadow, first).first), 0.0);
    advance(alpha, first);
    if (!unfinished().any()) continue;

    precondition(residual, second);
    const auto [along, square] = dots(residual, second, second);
    const Lanes omega = unfinished().select(ratio(along, square), 0.0);
    const Lanes next = advance(omega, second);
    // A member whose shadow has become useless starts afresh.
    const Eigen::Array<bool, 3 * kBatch, 1> afresh =
        unfinished() && next.square() <= 1e-24 * size * shadow_size;
    const Lanes beta = afresh.select(0.0, ratio(next * alpha, alignment * omega));
    for (Index cell = 0; cell < cells; ++cell) {
      auto own = direction.col(cell).array();
      own = residual.col(cell).array() + beta * (own - omega * first.col(cell).array());
    }
    for (int lane = 0; lane < afresh.size(); ++lane) {
      if (afresh[lane]) shadow.row(lane) = residual.row(lane);
    }
    alignment = afresh.select(size, next);
    shadow_size = afresh.select(size, shadow_size);
  }
  remove_free_part(x);
  for (int member = 0; member < members; ++member) {
    Vectors::Map(&solutions[member * length], 3, cells) = x.middleRows<3>(3 * member);
    evaluate(mesh_, Rule::value, solutions.subspan(member * length, length), 3);
  }
  return {iterations, std::sqrt(ratio(size, start).maxCoeff<Eigen::PropagateNaN>())};
}

}  // namespace ddrom::fv
