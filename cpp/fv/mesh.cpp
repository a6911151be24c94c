#include "fv/mesh.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/parallel.h"

namespace ddrom::fv {
namespace {

struct FaceShape {
  Vector area, centre;
};

/// A fan of triangles about the mean point, their centres weighted by their own areas.
FaceShape face_shape(const PolyMesh& poly, Index face) {
  const auto* corners = poly.face_points.data() + poly.face_offsets[face];
  const Index count = poly.face_offsets[face + 1] - poly.face_offsets[face];
  const auto point = [&](Index i) { return Vector(&poly.points[3 * Index(corners[i])]); };

  Vector hub = Vector::Zero();
  for (Index i = 0; i < count; ++i) hub += point(i);
  hub /= double(count);

  Vector area = Vector::Zero(), moment = Vector::Zero();
  double total = 0;
  for (Index i = 0; i < count; ++i) {
    const Vector from = point(i) - hub, to = point(i + 1 < count ? i + 1 : 0) - hub;
    const Vector triangle = 0.5 * from.cross(to);
    area += triangle;
    total += triangle.norm();
    moment += triangle.norm() * (from + to) / 3;
  }
  return {area, total > 0 ? Vector(hub + moment / total) : hub};
}

double share(double own_distance, double other_distance) {
  const double gap = own_distance + other_distance;
  return gap > 0 ? other_distance / gap : 0.5;
}

/// The rotation that takes each of `from` to the same entry of `to`; none for a translation.
std::optional<Tensor> rigid_rotation(std::span<const Vector> from, std::span<const Vector> to,
                                     const std::optional<Vector>& given_axis) {
  Vector turn = Vector::Zero();
  double size = 0;
  for (std::size_t i = 0; i < from.size(); ++i) {
    turn += from[i].cross(to[i]);
    size += from[i].norm() * to[i].norm();
  }
  // Rounded points tilt the faces of a translated pair a little.
  if (!given_axis && turn.norm() <= 1e-4 * size) return std::nullopt;

  const Vector axis = given_axis.value_or(turn).normalized();
  double aligned = 0;
  for (std::size_t i = 0; i < from.size(); ++i) {
    aligned += from[i].dot(to[i]) - from[i].dot(axis) * to[i].dot(axis);
  }
  return Eigen::AngleAxisd(std::atan2(turn.dot(axis), aligned), axis).toRotationMatrix();
}

Values flat(std::vector<Vector>& vectors) {
  return {reinterpret_cast<double*>(vectors.data()), 3 * vectors.size()};
}

}  // namespace

Mesh::Mesh(const PolyMesh& poly, Ranks peers)
    : n_cells(poly.n_cells), n_internal(Index(poly.neighbour.size())), ranks(std::move(peers)) {
  Index live = n_internal;
  for (const PolyPatch& patch : poly.patches) {
    const Index size = patch.kind == PatchKind::empty ? 0 : patch.size;
    patches.push_back({patch.kind, live, live + size, patch.partner, std::nullopt});
    live += size;
    face_starts.push_back(live - n_internal);
  }
  other.assign(poly.neighbour.begin(), poly.neighbour.end());
  for (Index face = n_internal; face < live; ++face) {
    other.push_back(std::int32_t(n_cells + face - n_internal));
  }
  measure_cells(poly);
  list_cell_faces();
  measure_gaps();
  measure_couplings(poly);
  orient_wedges();
}

void Mesh::list_cell_faces() {
  first_face.assign(n_cells + 1, 0);
  for (Index face = 0; face < n_faces(); ++face) {
    ++first_face[owner[face]];
    if (face < n_internal) ++first_face[other[face]];
  }
  std::partial_sum(first_face.begin(), first_face.end(), first_face.begin());
  cell_faces.resize(first_face.back());
  for (Index face = n_faces() - 1; face >= 0; --face) {
    cell_faces[--first_face[owner[face]]] = std::int32_t(face);
    if (face < n_internal) cell_faces[--first_face[other[face]]] = std::int32_t(face);
  }
}

void Mesh::measure_cells(const PolyMesh& poly) {
  const Index all_faces = Index(poly.owner.size());
  area.resize(all_faces);
  face_centre.resize(all_faces);
  owner.assign(poly.owner.begin(), poly.owner.end());

  std::vector<Vector> apex(n_cells, Vector::Zero());
  std::vector<int> sides(n_cells, 0);
  const auto for_each_side = [&](auto visit) {
    for (Index face = 0; face < all_faces; ++face) {
      visit(face, owner[face], 1.0);
      if (face < n_internal) visit(face, other[face], -1.0);
    }
    poll_interrupt();
  };
  for (Index face = 0; face < all_faces; ++face) {
    const FaceShape shape = face_shape(poly, face);
    area[face] = shape.area;
    face_centre[face] = shape.centre;
    if (face % 65536 == 0) poll_interrupt();
  }
  for_each_side([&](Index face, Index cell, double) {
    apex[cell] += face_centre[face];
    ++sides[cell];
  });
  for (Index cell = 0; cell < n_cells; ++cell) apex[cell] /= std::max(sides[cell], 1);

  // Pyramids from each face to the mean of the face centres.
  volume.assign(n_cells, 0.0);
  cell_centre.assign(n_cells, Vector::Zero());
  for_each_side([&](Index face, Index cell, double sign) {
    const Vector height = face_centre[face] - apex[cell];
    const double pyramid = sign * area[face].dot(height) / 3;
    volume[cell] += pyramid;
    cell_centre[cell] += 0.75 * pyramid * height;
  });
  for (Index cell = 0; cell < n_cells; ++cell) {
    if (volume[cell] != 0) cell_centre[cell] /= volume[cell];
    cell_centre[cell] += apex[cell];
  }

  const auto drop_empty_faces = [&](auto& values) {
    Index source = n_internal;
    for (std::size_t i = 0; i < patches.size(); ++i) {
      for (Index face = patches[i].begin; face < patches[i].end; ++face) {
        values[face] = values[source + face - patches[i].begin];
      }
      source += poly.patches[i].size;
    }
    values.resize(other.size());
    values.shrink_to_fit();
  };
  drop_empty_faces(owner);
  drop_empty_faces(area);
  drop_empty_faces(face_centre);
}

void Mesh::measure_gaps() {
  delta.resize(n_faces());
  weight.assign(n_faces(), 0.0);
  for (Index face = 0; face < n_faces(); ++face) {
    const Vector near = face_centre[face] - cell_centre[owner[face]];
    if (face < n_internal) {
      const Vector far = cell_centre[other[face]] - face_centre[face];
      delta[face] = near + far;
      weight[face] = share(std::abs(area[face].dot(near)), std::abs(area[face].dot(far)));
    } else {
      const Vector normal = area[face].normalized();
      delta[face] = normal * normal.dot(near);
    }
  }
}

void Mesh::measure_couplings(const PolyMesh& poly) {
  std::vector<Vector> facing, near;
  for (Index face = n_internal; face < n_faces(); ++face) {
    facing.push_back(-area[face]);
    near.push_back(face_centre[face] - cell_centre[owner[face]]);
  }
  std::vector<Vector> far = near;
  trade(flat(facing), 3, face_starts);
  trade(flat(far), 3, face_starts);

  for (std::size_t i = 0; i < patches.size(); ++i) {
    Patch& patch = patches[i];
    if (patch.kind != PatchKind::coupled) continue;
    const Index size = patch.end - patch.begin;
    patch.rotation =
        rigid_rotation(std::span(facing).subspan(patch.begin - n_internal, size),
                       std::span(area).subspan(patch.begin, size), poly.patches[i].rotation_axis);
    for (Index face = patch.begin; face < patch.end; ++face) {
      const Index slot = face - n_internal;
      delta[face] = near[slot] - patch.rotation.value_or(Tensor::Identity()) * far[slot];
      weight[face] =
          share(area[face].normalized().dot(near[slot]), -facing[slot].normalized().dot(far[slot]));
    }
  }
}

void Mesh::orient_wedges() {
  for (Patch& patch : patches) {
    if (patch.kind != PatchKind::wedge) continue;
    Vector normal = Vector::Zero();
    for (Index face = patch.begin; face < patch.end; ++face) normal += area[face].normalized();
    ranks.sum({normal.data(), 3});
    normal.normalize();
    // A wedge straddles a coordinate plane.
    Index axis;
    normal.cwiseAbs().maxCoeff(&axis);
    const Vector middle = std::copysign(1.0, normal[axis]) * Vector::Unit(axis);
    patch.rotation = rigid_rotation({&middle, 1}, {&normal, 1}, middle.cross(normal));
  }
}

void Mesh::trade(Values values, int width, Starts starts) const {
  const auto start = [&](std::size_t patch) { return values.begin() + starts[patch] * width; };
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const Patch& patch = patches[i];
    if (patch.partner && std::size_t(*patch.partner) > i) {
      std::swap_ranges(start(i), start(i + 1), start(*patch.partner));
    }
  }
  ranks.trade(values, width, starts);
}

}  // namespace ddrom::fv
