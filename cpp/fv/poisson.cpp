#include "fv/poisson.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "fv/boundary.h"
#include "fv/diffusion.h"
#include "fv/divergence.h"
#include "fv/gradient.h"
#include "support/parallel.h"

namespace ddrom::fv {
namespace {

constexpr int kMostIterations = 500;

bool is_two_point(const Mesh& mesh) {
  double exceptions = 0;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    exceptions += (mesh.area[face].normalized() - mesh.delta[face].normalized()).norm() > 1e-12;
  }
  for (const Patch& patch : mesh.patches) {
    const bool mixes = patch.kind == PatchKind::symmetry || patch.kind == PatchKind::wedge;
    exceptions += mixes && patch.end > patch.begin;
  }
  return mesh.ranks.summed(exceptions) == 0;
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
    : mesh_(mesh),
      multigrid_(mesh),
      two_point_(is_two_point(mesh)),
      free_directions_(free_directions(mesh)) {}

void PoissonSolver::fill_nodes(const Vectors& cells, Values nodes) const {
  std::fill(std::copy_n(cells.data(), cells.size(), nodes.begin()), nodes.end(), 0.0);
  evaluate(mesh_, Rule::value, nodes, 3);
}

void PoissonSolver::apply(const Vectors& x, Vectors& out, Workspace& workspace) const {
  if (two_point_) return multigrid_.apply(x, out);
  auto& [nodes, gradient, flux] = workspace;
  gradient.resize(9 * mesh_.n_nodes());
  flux.resize(3 * mesh_.n_faces());
  fill_nodes(x, nodes);
  gauss_gradient(mesh_, nodes, 3, gradient);
  evaluate(mesh_, Rule::value, gradient, 9);
  diffusive_flux(mesh_, nodes, 3, {false, gradient, {}}, flux);
  out.resize(3, mesh_.n_cells);
  net_outflow(mesh_, flux, 3, {out.data(), std::size_t(out.size())});
  for (Index cell = 0; cell < mesh_.n_cells; ++cell) out.col(cell) *= -mesh_.volume[cell];
}

double PoissonSolver::dot(const Vectors& left, const Vectors& right) const {
  return mesh_.ranks.summed(left.cwiseProduct(right).sum());
}

/// Subtract the weighted mean along the free directions.
void PoissonSolver::remove_free_part(Vectors& x, const Eigen::VectorXd& weights) const {
  if (free_directions_.isZero()) return;
  Eigen::Vector4d sums;
  sums << x * weights, weights.sum();
  mesh_.ranks.sum({sums.data(), 4});
  x.colwise() -= free_directions_ * sums.head<3>() / sums[3];
}

// BiCGStab, because the non-orthogonal correction is not symmetric.
PoissonSolver::Outcome PoissonSolver::solve(ConstValues source, double tolerance,
                                            Values solution) const {
  const Eigen::VectorXd volume = Eigen::VectorXd::Map(mesh_.volume.data(), mesh_.n_cells);
  Vectors residual = Vectors::Map(source.data(), 3, mesh_.n_cells);
  remove_free_part(residual, volume);
  residual *= volume.asDiagonal();

  const double start = std::sqrt(dot(residual, residual));
  Workspace workspace{solution, {}, {}};
  Vectors x = Vectors::Zero(3, mesh_.n_cells);
  Multigrid::Workspace levels;
  Vectors shadow = residual, direction = residual, step, first, second;
  double alignment = start * start, size = start;
  int iterations = 0;
  for (; size > tolerance * start && iterations < kMostIterations; ++iterations) {
    poll_interrupt();
    multigrid_.cycle(direction, step, levels);
    apply(step, first, workspace);
    const double alpha = alignment / dot(shadow, first);
    x += alpha * step;
    residual -= alpha * first;
    size = std::sqrt(dot(residual, residual));
    if (size <= tolerance * start) continue;

    poll_interrupt();
    multigrid_.cycle(residual, step, levels);
    apply(step, second, workspace);
    const double omega = dot(second, residual) / dot(second, second);
    x += omega * step;
    residual -= omega * second;
    size = std::sqrt(dot(residual, residual));

    const double next = dot(shadow, residual);
    if (std::abs(next) > 1e-12 * size * std::sqrt(dot(shadow, shadow))) {
      direction = residual + (next / alignment) * (alpha / omega) * (direction - omega * first);
      alignment = next;
    } else {
      shadow = direction = residual;
      alignment = size * size;
    }
  }
  remove_free_part(x, volume);
  fill_nodes(x, solution);
  return {iterations, start > 0 ? size / start : 0.0};
}

}  // namespace ddrom::fv
