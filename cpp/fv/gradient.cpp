#include "fv/gradient.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>

#include "fv/boundary.h"
#include "fv/diffusion.h"
#include "fv/value.h"

namespace ddrom::fv {
namespace {

/// The inverse on the directions in which a cell has neighbours: two of them in a 2-D mesh.
Tensor pseudo_inverse(const Tensor& moments) {
  if (moments.determinant() > 1e-9 * std::pow(moments.trace(), 3)) return moments.inverse();
  const Eigen::SelfAdjointEigenSolver<Tensor> solver(moments);
  const auto values = solver.eigenvalues().array();
  const Vector inverted = (values > 1e-9 * values.maxCoeff()).select(values.inverse(), 0.0);
  return solver.eigenvectors() * inverted.asDiagonal() * solver.eigenvectors().transpose();
}

}  // namespace

void gauss_gradient(const Mesh& mesh, ConstValues nodes, int width, Values gradient) {
  std::ranges::fill(gradient, 0.0);
  with_width<1, 3>(width, [&]<int Width>() {
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      const Gradient<Width> part = mesh.area[face] * on_face<Value<Width>>(mesh, nodes, face);
      gradient_at<Width>(gradient, mesh.owner[face]) += part;
      if (face < mesh.n_internal) gradient_at<Width>(gradient, mesh.other[face]) -= part;
    }
    for (Index cell = 0; cell < mesh.n_cells; ++cell) {
      gradient_at<Width>(gradient, cell) *= 1 / mesh.volume[cell];
    }
  });
}

void least_squares_gradient(const Mesh& mesh, ConstValues nodes, int width, Values gradient) {
  std::ranges::fill(gradient, 0.0);
  std::vector<Tensor> moments(mesh.n_cells, Tensor::Zero());
  with_width<1, 3>(width, [&]<int Width>() {
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      const Vector& delta = mesh.delta[face];
      if (delta.isZero(0)) continue;
      const Vector lever = delta * (mesh.area[face].norm() / delta.squaredNorm());
      const Value<Width> rise =
          value_at<Width>(nodes, mesh.other[face]) - value_at<Width>(nodes, mesh.owner[face]);
      const auto add = [&](Index cell, double share) {
        moments[cell] += share * lever * delta.transpose();
        gradient_at<Width>(gradient, cell) += share * lever * rise;
      };
      add(mesh.owner[face], 1 - mesh.weight[face]);
      if (face < mesh.n_internal) add(mesh.other[face], mesh.weight[face]);
    }
    for (Index cell = 0; cell < mesh.n_cells; ++cell) {
      gradient_at<Width>(gradient, cell) =
          pseudo_inverse(moments[cell]) * gradient_at<Width>(gradient, cell);
    }
  });
}

void cell_limiter(const Mesh& mesh, ConstValues nodes, int width, ConstValues gradient,
                  double strength, Values limiter) {
  with_width<1, 3>(width, [&]<int Width>() {
    using Row = Eigen::Array<double, 1, Width>;
    /// The extreme rises to a cell's neighbours, and those that its gradient gives to its faces.
    struct Rises {
      Row highest = Row::Zero(), lowest = Row::Zero(), most = Row::Zero(), least = Row::Zero();
    };
    std::vector<Rises> rises(mesh.n_cells);
    const auto note = [&](Index face, Index cell, const Row& actual) {
      const Vector reach = mesh.face_centre[face] - mesh.cell_centre[cell];
      const Row predicted = reach.transpose() * gradient_at<Width>(gradient, cell);
      Rises& own = rises[cell];
      own = {own.highest.max(actual), own.lowest.min(actual), own.most.max(predicted),
             own.least.min(predicted)};
    };
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      const Row rise =
          value_at<Width>(nodes, mesh.other[face]) - value_at<Width>(nodes, mesh.owner[face]);
      note(face, mesh.owner[face], rise);
      if (face < mesh.n_internal) note(face, mesh.other[face], -rise);
    }
    for (Index cell = 0; cell < mesh.n_cells; ++cell) {
      const Rises& own = rises[cell];
      const Row range = own.highest - own.lowest, slack = (1 / strength - 1) * range;
      // A rise of round-off size, along a wall or an empty direction, must not switch a cell off.
      const auto share = [&](const Row& room, const Row& rise) -> Row {
        return (rise.abs() > 1e-12 * range).select(room / rise, 1.0);
      };
      value_at<Width>(limiter, cell) =
          share(own.highest + slack, own.most).min(share(own.lowest - slack, own.least)).min(1.0);
    }
  });
}

void finish_gradient(const Mesh& mesh, ConstValues nodes, int width, ConstValues limiter,
                     Values gradient) {
  with_width<1, 3>(width, [&]<int Width>() {
    for (Index cell = 0; cell < Index(limiter.size()) / Width; ++cell) {
      gradient_at<Width>(gradient, cell).array().rowwise() *=
          value_at<Width>(limiter, cell).array();
    }
    evaluate(mesh, Rule::zero_gradient, gradient, 3 * Width);
    for (const Patch& patch : mesh.patches) {
      if (patch.kind == PatchKind::coupled) continue;
      for (Index face = patch.begin; face < patch.end; ++face) {
        const double size = mesh.area[face].norm();
        if (size == 0) continue;
        const Vector normal = mesh.area[face] / size;
        auto own = gradient_at<Width>(gradient, mesh.other[face]);
        const Value<Width> missing =
            boundary_flux<Width>(mesh, patch, nodes, face) / size - normal.transpose() * own;
        own += normal * missing;
      }
    }
  });
}

}  // namespace ddrom::fv
