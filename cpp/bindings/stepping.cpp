#include <pybind11/eigen.h>

#include "bindings/arrays.h"
#include "rom/blas.h"
#include "rom/stepper.h"

namespace ddrom::bindings {
namespace {

using namespace rom;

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

void bind_stepping(py::module_& module) {
  py::class_<Stepper>(module, "Stepper")
      .def(py::init(&make_stepper))
      .def("advance", &Stepper::advance, py::call_guard<py::gil_scoped_release>())
      .def("linearised", &Stepper::linearised);
}

}  // namespace ddrom::bindings
