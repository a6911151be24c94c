#include "bindings/arrays.h"
#include "rom/products.h"
#include "rom/tensor.h"

namespace ddrom::bindings {
namespace {

using namespace rom;

/// A stack of fields, one a row.
ConstMatrix rows_of(const Array& stack) {
  require(stack.ndim() >= 2);
  Index length = 1;
  for (py::ssize_t axis = 1; axis < stack.ndim(); ++axis) length *= stack.shape(axis);
  return {stack.data(), stack.shape(0), length, length};
}

int width_of(const Array& stack, const Array& volume) {
  require(stack.ndim() == 3 && stack.shape(1) >= volume.size());
  return int(stack.shape(2));
}

std::vector<const double*> starts(const std::vector<Array>& fields, Index least_size) {
  std::vector<const double*> pointers;
  for (const Array& field : fields) {
    require(field.size() >= least_size);
    pointers.push_back(field.data());
  }
  return pointers;
}

/// The components of some fields, which are scalars or vectors alike.
int width_of(const std::vector<Array>& tests, const std::vector<Array>& vectors) {
  const auto width = [](const Array& field) { return field.ndim() > 1 ? field.shape(1) : 1; };
  const py::ssize_t first = tests.empty() || vectors.empty() ? 0 : width(tests[0]);
  for (const auto* fields : {&tests, &vectors}) {
    for (const Array& field : *fields) require(first == 0 || (width(field) == first && first <= 3));
  }
  return int(first);
}

Array projected_outflow(const fv::Mesh& mesh, const std::vector<Array>& tests,
                        const std::vector<std::pair<OnFace, Array>>& factors,
                        const std::vector<Array>& vectors, int threads) {
  const int width = width_of(tests, vectors);
  const auto test_starts = starts(tests, width * mesh.n_cells);
  const auto vector_starts = starts(vectors, width * mesh.n_faces());
  std::vector<Factor> readings;
  for (const auto& [reading, field] : factors) {
    const Index by_node = mesh.n_nodes() * (reading == OnFace::flux ? 3 : 1);
    readings.push_back(
        {reading, view(field, reading == OnFace::stored ? mesh.n_faces() : by_node).data()});
  }
  return computed(
      {std::ssize(vectors), std::ssize(tests), std::ssize(factors)}, [&](std::span<double> out) {
        project_outflow(mesh, test_starts, readings, vector_starts, width, threads, out.data());
      });
}

Array projected_product(Index cells, const std::vector<Array>& tests,
                        const std::vector<Array>& scalars, const std::vector<Array>& vectors,
                        int threads) {
  const int width = width_of(tests, vectors);
  const auto test_starts = starts(tests, width * cells), scalar_starts = starts(scalars, cells);
  const auto vector_starts = starts(vectors, width * cells);
  return computed({std::ssize(vectors), std::ssize(tests), std::ssize(scalars)},
                  [&](std::span<double> out) {
                    project_product(cells, test_starts, scalar_starts, vector_starts, width,
                                    threads, out.data());
                  });
}

}  // namespace

void bind_rom(py::module_& module) {
  module.def("set_dgemm", [](const py::capsule& routine) {
    set_dgemm(reinterpret_cast<Dgemm>(routine.get_pointer()));
  });
  module.def("inner_products", [](const Array& left, const Array& right, const Array& volume,
                                  int threads) {
    const int width = width_of(left, volume);
    require(width == width_of(right, volume));
    return computed({left.shape(0), right.shape(0)}, [&](std::span<double> out) {
      inner_products(rows_of(left), rows_of(right), view(volume), width, threads, out.data());
    });
  });
  module.def("squared_norms", [](const Array& fields, const Array& volume, int threads) {
    const int width = width_of(fields, volume);
    return computed({fields.shape(0)}, [&](std::span<double> out) {
      squared_norms(rows_of(fields), view(volume), width, threads, out.data());
    });
  });
  module.def(
      "combine",
      [](const Array& weights, const Array& fields, double keep, Array out, int threads) {
        const ConstMatrix left = rows_of(weights), right = rows_of(fields), shape = rows_of(out);
        require(left.columns == right.rows && shape.rows == left.rows &&
                shape.columns == right.columns);
        const Matrix target{out.mutable_data(), shape.rows, shape.columns, shape.stride};
        const py::gil_scoped_release unlocked;
        combine(left, right, keep, threads, target);
      },
      py::arg(), py::arg(), py::arg(), py::arg().noconvert(), py::arg());

  py::enum_<OnFace>(module, "OnFace")
      .value("stored", OnFace::stored)
      .value("owner", OnFace::owner)
      .value("other", OnFace::other)
      .value("flux", OnFace::flux);
  module.def("project_outflow", &projected_outflow);
  module.def("project_product", &projected_product);
}

}  // namespace ddrom::bindings
