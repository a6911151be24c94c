#include <array>

#include "bindings/arrays.h"
#include "fv/boundary.h"
#include "fv/convection.h"
#include "fv/diffusion.h"
#include "fv/divergence.h"
#include "fv/gradient.h"
#include "fv/poisson.h"
#include "support/parallel.h"

namespace ddrom::bindings {
namespace {

using namespace fv;
using Optional = std::optional<Array>;
using PatchRow =
    std::tuple<PatchKind, Index, std::optional<int>, std::optional<std::array<double, 3>>>;

/// The width of a field by node.
int width_of(const Mesh& mesh, const Array& nodes) {
  require(nodes.ndim() == 2 && nodes.shape(0) == mesh.n_nodes());
  return int(nodes.shape(1));
}

Ranks ranks_from(const py::object& halo) {
  if (halo.is_none()) return {};
  const auto borrowed = [](Values values) {
    return Array(values.size(), values.data(), py::none());
  };
  return {halo.attr("count").cast<int>(), halo.attr("index").cast<int>(),
          [=](Values values) {
            const py::gil_scoped_acquire gil;
            halo.attr("sum")(borrowed(values));
          },
          [=](Values values, int width, Starts starts) {
            const py::gil_scoped_acquire gil;
            halo.attr("trade")(borrowed(values), width, std::vector(starts.begin(), starts.end()));
          }};
}

Mesh make_mesh(const Array& points, const ArrayOf<std::int64_t>& face_offsets,
               const ArrayOf<std::int32_t>& face_points, const ArrayOf<std::int32_t>& owner,
               const ArrayOf<std::int32_t>& neighbour, Index n_cells,
               const std::vector<PatchRow>& patches, const py::object& halo) {
  PolyMesh poly{view(points),
                view(face_offsets),
                view(face_points),
                view(owner),
                view(neighbour),
                n_cells,
                {}};
  for (const auto& [kind, size, partner, axis] : patches) {
    poly.patches.push_back({kind, size, partner, std::nullopt});
    if (axis) poly.patches.back().rotation_axis = Vector(axis->data());
  }
  return Mesh(poly, ranks_from(halo));
}

/// A property that shows one of the mesh's arrays without a copy.
template <class Item>
auto shown(std::vector<Item> Mesh::* member) {
  return [member](const py::object& self) {
    const std::vector<Item>& items = self.cast<const Mesh&>().*member;
    const py::ssize_t size = items.size();
    py::array array;
    if constexpr (std::is_same_v<Item, Vector>) {
      array = Array({size, py::ssize_t(3)}, reinterpret_cast<const double*>(items.data()), self);
    } else {
      array = ArrayOf<Item>(size, items.data(), self);
    }
    array.attr("setflags")(py::arg("write") = false);
    return array;
  };
}

void bind_mesh(py::class_<Mesh>& mesh_class) {
  mesh_class.def(py::init(&make_mesh))
      .def_property_readonly("volume", shown(&Mesh::volume))
      .def_property_readonly("cell_centre", shown(&Mesh::cell_centre))
      .def_property_readonly("area", shown(&Mesh::area))
      .def_property_readonly("face_centre", shown(&Mesh::face_centre))
      .def_property_readonly("delta", shown(&Mesh::delta))
      .def("conductance",
           [](const Mesh& mesh) {
             return computed({mesh.n_faces()}, [&](Values out) {
               for (Index face = 0; face < mesh.n_faces(); ++face)
                 out[face] = mesh.conductance(face);
             });
           })
      .def_property_readonly("weight", shown(&Mesh::weight))
      .def_property_readonly("owner", shown(&Mesh::owner))
      .def_property_readonly("other", shown(&Mesh::other))
      .def(
          "evaluate",
          [](const Mesh& mesh, Array fields, const std::vector<Rule>& rules, int threads) {
            require(fields.ndim() == 3 && fields.shape(1) == mesh.n_nodes() &&
                    rules.size() == mesh.patches.size());
            const Index count = fields.shape(0), width = fields.shape(2);
            const Index length = mesh.n_nodes() * width;
            const Values values = writable(fields);
            const py::gil_scoped_release unlocked;
            parallel_for(count, threads, [&](Index field, int) {
              evaluate(mesh, rules, values.subspan(field * length, length), int(width));
            });
          },
          py::arg().noconvert(), py::arg(), py::arg());
}

void bind_gradients(py::class_<Mesh>& mesh_class) {
  mesh_class
      .def("cell_gradient",
           [](const Mesh& mesh, const Array& nodes, bool least_squares) {
             const int width = width_of(mesh, nodes);
             return computed({mesh.n_nodes(), 3 * width}, [&](Values out) {
               (least_squares ? least_squares_gradient : gauss_gradient)(mesh, view(nodes), width,
                                                                         out);
             });
           })
      .def("cell_limiter",
           [](const Mesh& mesh, const Array& nodes, const Array& gradient, double strength) {
             const int width = width_of(mesh, nodes);
             return computed({mesh.n_cells, width}, [&](Values out) {
               cell_limiter(mesh, view(nodes), width, view(gradient, 3 * nodes.size()), strength,
                            out);
             });
           })
      .def("finish_gradient",
           [](const Mesh& mesh, const Array& nodes, const Optional& limiter, Array gradient) {
             const int width = width_of(mesh, nodes);
             require(gradient.size() == 3 * nodes.size());
             const Values out = writable(gradient);
             const py::gil_scoped_release unlocked;
             finish_gradient(mesh, view(nodes), width, view(limiter, mesh.n_cells * width), out);
           });
}

void bind_fluxes(py::class_<Mesh>& mesh_class) {
  mesh_class
      .def("linear_flux",
           [](const Mesh& mesh, const Array& nodes) {
             const int width = width_of(mesh, nodes);
             return computed({mesh.n_faces(), width / 3},
                             [&](Values out) { linear_flux(mesh, view(nodes), width, out); });
           })
      .def("net_outflow",
           [](const Mesh& mesh, const Array& flux) {
             require(flux.ndim() == 2 && flux.shape(0) == mesh.n_faces());
             const int width = int(flux.shape(1));
             return computed({mesh.n_cells, width},
                             [&](Values out) { net_outflow(mesh, view(flux), width, out); });
           })
      .def("diffusive_flux",
           [](const Mesh& mesh, const Array& nodes, bool orthogonal, const Optional& gradient,
              const Optional& limiter) {
             const int width = width_of(mesh, nodes);
             const NormalScheme scheme{orthogonal, view(gradient, 3 * nodes.size()),
                                       view(limiter, mesh.n_faces())};
             return computed({mesh.n_faces(), width}, [&](Values out) {
               diffusive_flux(mesh, view(nodes), width, scheme, out);
             });
           })
      .def("correction_limiter",
           [](const Mesh& mesh, const Array& nodes, const Array& gradient, double strength) {
             const int width = width_of(mesh, nodes);
             return computed({mesh.n_faces(), 1}, [&](Values out) {
               correction_limiter(mesh, view(nodes), width, view(gradient, 3 * nodes.size()),
                                  strength, out);
             });
           })
      .def("transposed_stress_flux",
           [](const Mesh& mesh, const Array& gradient, bool owner_side) {
             return computed({mesh.n_faces(), 3}, [&](Values out) {
               transposed_stress_flux(mesh, view(gradient, 9 * mesh.n_nodes()), owner_side, out);
             });
           })
      .def("convection_blend",
           [](const Mesh& mesh, Convection scheme, double strength, const Array& flux,
              const Array& nodes, const Optional& gradient) {
             require(gradient || !has_limiter(scheme));
             const int width = width_of(mesh, nodes);
             const Index limited = scheme == Convection::limited_linear ? 1 : width;
             return computed({mesh.n_faces(), 3}, [&](Values out) {
               convection_blend(mesh, scheme, strength, view(flux, mesh.n_faces()), view(nodes),
                                width, view(gradient, 3 * limited * mesh.n_nodes()), out);
             });
           })
      .def("blended_velocity", [](const Mesh& mesh, const Optional& blend, const Array& nodes,
                                  const Optional& gradient) {
        const int width = width_of(mesh, nodes);
        return computed({mesh.n_faces(), width}, [&](Values out) {
          blended_velocity(mesh, view(blend, 3 * mesh.n_faces()), view(nodes), width,
                           view(gradient, 3 * nodes.size()), out);
        });
      });
}

}  // namespace

void bind_fv(py::module_& module) {
  py::enum_<PatchKind>(module, "PatchKind")
      .value("physical", PatchKind::physical)
      .value("symmetry", PatchKind::symmetry)
      .value("wedge", PatchKind::wedge)
      .value("coupled", PatchKind::coupled)
      .value("empty", PatchKind::empty);
  py::enum_<Rule>(module, "Rule")
      .value("stored", Rule::value)
      .value("zero_gradient", Rule::zero_gradient)
      .value("slip", Rule::slip)
      .value("fixed_gradient", Rule::fixed_gradient);
  py::enum_<Convection>(module, "Convection")
      .value("linear", Convection::linear)
      .value("upwind", Convection::upwind)
      .value("linearUpwind", Convection::linear_upwind)
      .value("linearUpwindV", Convection::linear_upwind_v)
      .value("LUST", Convection::lust)
      .value("limitedLinear", Convection::limited_linear)
      .value("limitedLinearV", Convection::limited_linear_v);

  py::class_<Mesh> mesh_class(module, "Mesh");
  bind_mesh(mesh_class);
  bind_gradients(mesh_class);
  bind_fluxes(mesh_class);

  module.attr("BATCH") = kBatch;
  py::class_<PoissonSolver>(module, "PoissonSolver")
      .def(py::init<const Mesh&>(), py::keep_alive<1, 2>(),
           py::call_guard<py::gil_scoped_release>())
      .def(
          "solve",
          [](const PoissonSolver& solver, const Array& sources, double tolerance, Array solutions,
             int threads) {
            const Index count = sources.shape(0), length = 3 * solver.mesh().n_nodes();
            require(sources.size() == count * length && solutions.size() == sources.size());
            const Values out = writable(solutions);
            std::vector<std::pair<int, double>> batches((count + kBatch - 1) / kBatch);
            const py::gil_scoped_release unlocked;
            parallel_for(batches.size(), threads, [&](Index i, int) {
              const Index begin = i * kBatch * length;
              const Index size = std::min(kBatch * length, count * length - begin);
              const auto [iterations, residual] = solver.solve(view(sources).subspan(begin, size),
                                                               tolerance, out.subspan(begin, size));
              batches[i] = {iterations, residual};
            });
            return batches;
          },
          py::arg(), py::arg(), py::arg().noconvert(), py::arg());
}

}  // namespace ddrom::bindings
