#include "fv/gradient.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>

#include "fv/boundary.h"
#include "fv/diffusion.h"
#include "fv/value.h"
#include "support/wide_vectors.h"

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

/// A value's components in one register. These loops go by cell, so that its sums stay there.
typedef double Components __attribute__((vector_size(32)));

template <int Width>
[[gnu::always_inline]] inline void load(const double* from, Components& to) {
  to = Components{from[0], Width > 1 ? from[1] : 0, Width > 2 ? from[2] : 0, 0};
}

template <int Width>
[[gnu::always_inline]] inline void store(const Components& from, double* to) {
  for (int part = 0; part < Width; ++part) to[part] = from[part];
}

template <int Width>
DDROM_WIDE_VECTORS void gauss_sums(const Mesh& mesh, const double* nodes, double* __restrict out) {
  for (Index cell = 0; cell < mesh.n_cells; ++cell) {
    Components own = {}, across = {}, sums[3] = {};
    load<Width>(nodes + Width * cell, own);
    for (Index i = mesh.first_face[cell]; i < mesh.first_face[cell + 1]; ++i) {
      const Index face = mesh.cell_faces[i], owner = mesh.owner[face];
      load<Width>(nodes + Width * (owner + mesh.other[face] - cell), across);
      // Times the sign of the face's area, as seen from this cell.
      const double weight = mesh.weight[face], behind = owner != cell;
      const Components value = (weight - behind) * own + (1 - weight - behind) * across;
      for (int axis = 0; axis < 3; ++axis) sums[axis] += mesh.area[face][axis] * value;
    }
    const double scale = 1 / mesh.volume[cell];
    for (int axis = 0; axis < 3; ++axis, out += Width) store<Width>(scale * sums[axis], out);
  }
}

template <int Width>
DDROM_WIDE_VECTORS void limit_cells(const Mesh& mesh, const double* nodes, const double* gradient,
                                    double strength, double* __restrict out) {
  for (Index cell = 0; cell < mesh.n_cells; ++cell) {
    // The extreme rises to the neighbours, and those that the gradient gives to the faces.
    Components own = {}, rise = {}, along[3] = {}, highest = {}, lowest = {}, most = {}, least = {};
    load<Width>(nodes + Width * cell, own);
    for (int axis = 0; axis < 3; ++axis, gradient += Width) load<Width>(gradient, along[axis]);
    for (Index i = mesh.first_face[cell]; i < mesh.first_face[cell + 1]; ++i) {
      const Index face = mesh.cell_faces[i];
      load<Width>(nodes + Width * (Index(mesh.owner[face]) + mesh.other[face] - cell), rise);
      rise -= own;
      highest = rise > highest ? rise : highest;
      lowest = rise < lowest ? rise : lowest;
      const double *to = mesh.face_centre[face].data(), *from = mesh.cell_centre[cell].data();
      rise = (to[0] - from[0]) * along[0] + (to[1] - from[1]) * along[1] +
             (to[2] - from[2]) * along[2];
      most = rise > most ? rise : most;
      least = rise < least ? rise : least;
    }
    const Components range = highest - lowest, slack = (1 / strength - 1) * range,
                     one = {1, 1, 1, 1};
    // A rise of round-off size, along a wall or an empty direction, must not switch a cell off.
    const Components up = most > 1e-12 * range ? (highest + slack) / most : one;
    const Components down = -least > 1e-12 * range ? (lowest - slack) / least : one;
    const Components share = up < down ? up : down;
    store<Width>(share < one ? share : one, out + Width * cell);
  }
}

}  // namespace

void gauss_gradient(const Mesh& mesh, ConstValues nodes, int width, Values gradient) {
  std::ranges::fill(gradient.subspan(3 * width * mesh.n_cells), 0.0);
  with_width<1, 3>(width,
                   [&]<int Width>() { gauss_sums<Width>(mesh, nodes.data(), gradient.data()); });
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
    limit_cells<Width>(mesh, nodes.data(), gradient.data(), strength, limiter.data());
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
