#include <pybind11/eigen.h>

#include "bindings/arrays.h"
#include "rom/products.h"
#include "rom/stepper.h"
#include "rom/tensor.h"

namespace ddrom::bindings {
namespace {

using namespace rom;
using Sites = std::optional<ArrayOf<std::int32_t>>;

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

/// The rows that a field needs to be read at `indices`, or at the sites themselves.
Index reach(std::span<const std::int32_t> indices, Index sites) {
  return indices.empty() ? sites : *std::ranges::max_element(indices) + 1;
}

Array projected(const std::vector<Array>& tests, const Sites& plus, const Sites& minus,
                const std::vector<Array>& scalars, const Sites& scalar_at,
                const std::vector<Array>& vectors, Index sites, int threads) {
  Trilinear term{sites, {}, view(plus, sites), {}, {}, view(scalar_at, sites), {}};
  if (minus) term.minus = view(*minus);
  const auto test_starts =
      starts(tests, 3 * std::max(reach(term.plus, sites), reach(term.minus, 0)));
  const auto scalar_starts = starts(scalars, reach(term.scalar_at, sites));
  const auto vector_starts = starts(vectors, 3 * sites);
  term.tests = test_starts;
  term.scalars = scalar_starts;
  term.vectors = vector_starts;
  return computed({Index(vectors.size()), Index(tests.size()), Index(scalars.size())},
                  [&](std::span<double> out) { project(term, threads, out.data()); });
}

Stepper make_stepper(RowMatrix mass, RowMatrix forcing, RowMatrix linear, RowMatrix quadratic,
                     const Eigen::VectorXd& start, double step, int order) {
  const Index n = start.size(), m = mass.cols();
  require(m <= n && mass.rows() == n && forcing.rows() == n && linear.rows() == n &&
          linear.cols() == n && quadratic.rows() == n && quadratic.cols() == m * m);
  const py::gil_scoped_release unlocked;
  return Stepper({std::move(mass), std::move(forcing), std::move(linear), std::move(quadratic)},
                 start, step, order);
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
  module.def("project", &projected);

  py::class_<Stepper>(module, "Stepper")
      .def(py::init(&make_stepper))
      .def("advance", &Stepper::advance, py::call_guard<py::gil_scoped_release>())
      .def("linearised", &Stepper::linearised);
}

}  // namespace ddrom::bindings
