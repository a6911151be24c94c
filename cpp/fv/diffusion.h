// Gradients normal to faces, and the viscous stress that they carry.
#pragma once

#include "fv/value.h"

namespace ddrom::fv {

/// An `snGrad` scheme. `uncorrected` and `orthogonal` have no gradient.
struct NormalScheme {
  /// Divide by the distance between centres, not by its part along the normal.
  bool orthogonal = false;
  /// The field's cell gradient by node, for the non-orthogonal correction.
  ConstValues gradient;
  /// A factor on the correction of each face, or none.
  ConstValues limiter;
};

/// The area times the normal gradient, on a patch that is not coupled.
template <int Width>
Value<Width> boundary_flux(const Mesh& mesh, const Patch& patch, ConstValues nodes, Index face) {
  const Value<Width> cell = value_at<Width>(nodes, mesh.owner[face]);
  const double conductance = mesh.conductance(face);
  if constexpr (Width == 3) {
    if (patch.kind == PatchKind::wedge) {
      const Tensor to_next_cell = *patch.rotation * *patch.rotation;
      return 0.5 * conductance * (cell * to_next_cell.transpose() - cell);
    }
  }
  return conductance * (value_at<Width>(nodes, mesh.other[face]) - cell);
}

/// The normal gradient times the area, on each face: a Laplacian is the net of these.
void diffusive_flux(const Mesh& mesh, ConstValues nodes, int width, const NormalScheme& scheme,
                    Values flux);

/// The factor of the `limited` scheme, which keeps the correction below the orthogonal part.
void correction_limiter(const Mesh& mesh, ConstValues nodes, int width, ConstValues gradient,
                        double strength, Values limiter);

/// The flux of dev2(T(grad U)) that one side of each face gives in linear interpolation.
/// The sides are kept apart because each is weighted by its own eddy viscosity.
void transposed_stress_flux(const Mesh& mesh, ConstValues gradient, bool owner_side, Values flux);

}  // namespace ddrom::fv
