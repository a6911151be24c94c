#include "fv/gradient.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "fv/boundary.h"
#include "fv/diffusion.h"
#include "fv/value.h"

namespace ddrom::fv {
namespace {

/// The inverse on the directions in which a cell has neighbours: two of them in a 2-D mesh.
Tensor pseudo_inverse(const Tensor& moments) {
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
      const Slope<Width> part = mesh.area[face] * on_face<Value<Width>>(mesh, nodes, face);
      slope_at<Width>(gradient, mesh.owner[face]) += part;
      if (face < mesh.n_internal) slope_at<Width>(gradient, mesh.other[face]) -= part;
    }
    for (Index cell = 0; cell < mesh.n_cells; ++cell) {
      slope_at<Width>(gradient, cell) *= 1 / mesh.volume[cell];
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
        slope_at<Width>(gradient, cell) += share * lever * rise;
      };
      add(mesh.owner[face], 1 - mesh.weight[face]);
      if (face < mesh.n_internal) add(mesh.other[face], mesh.weight[face]);
    }
    for (Index cell = 0; cell < mesh.n_cells; ++cell) {
      slope_at<Width>(gradient, cell) =
          pseudo_inverse(moments[cell]) * slope_at<Width>(gradient, cell);
    }
  });
}

void cell_limiter(const Mesh& mesh, ConstValues nodes, int width, ConstValues gradient,
                  double strength, Values limiter) {
  std::vector<double> highest(limiter.size(), 0.0), lowest(limiter.size(), 0.0);
  const auto for_each_side = [&](auto visit) {
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      for (int part = 0; part < width; ++part) {
        visit(face, Index(mesh.owner[face]), Index(mesh.other[face]), part);
        if (face < mesh.n_internal) {
          visit(face, Index(mesh.other[face]), Index(mesh.owner[face]), part);
        }
      }
    }
  };
  for_each_side([&](Index, Index cell, Index across, int part) {
    const Index here = cell * width + part;
    const double rise = nodes[across * width + part] - nodes[here];
    highest[here] = std::max(highest[here], rise);
    lowest[here] = std::min(lowest[here], rise);
  });

  std::ranges::fill(limiter, 1.0);
  for_each_side([&](Index face, Index cell, Index, int part) {
    const Index here = cell * width + part;
    const Vector reach = mesh.face_centre[face] - mesh.cell_centre[cell];
    double rise = 0;
    for (int axis = 0; axis < 3; ++axis) {
      rise += reach[axis] * gradient[(3 * cell + axis) * width + part];
    }
    const double range = highest[here] - lowest[here];
    // A rise of round-off size, along a wall or an empty direction, must not switch a cell off.
    if (std::abs(rise) <= 1e-12 * range || rise == 0) return;
    const double slack = (1 / strength - 1) * range;
    const double room = rise > 0 ? highest[here] + slack : lowest[here] - slack;
    limiter[here] = std::min(limiter[here], room / rise);
  });
}

void finish_gradient(const Mesh& mesh, ConstValues nodes, int width, ConstValues limiter,
                     Values gradient) {
  with_width<1, 3>(width, [&]<int Width>() {
    for (Index cell = 0; cell < Index(limiter.size()) / Width; ++cell) {
      slope_at<Width>(gradient, cell).array().rowwise() *= value_at<Width>(limiter, cell).array();
    }
    evaluate(mesh, Rule::zero_gradient, gradient, 3 * Width);
    for (const Patch& patch : mesh.patches) {
      if (patch.kind == PatchKind::coupled) continue;
      for (Index face = patch.begin; face < patch.end; ++face) {
        const double size = mesh.area[face].norm();
        if (size == 0) continue;
        const Vector normal = mesh.area[face] / size;
        auto slope = slope_at<Width>(gradient, mesh.other[face]);
        const Value<Width> missing =
            boundary_flux<Width>(mesh, patch, nodes, face) / size - normal.transpose() * slope;
        slope += normal * missing;
      }
    }
  });
}

}  // namespace ddrom::fv
