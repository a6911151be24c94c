#include <pybind11/pybind11.h>

namespace ddrom::bindings {

void bind_foam(pybind11::module_&) {}

}  // namespace ddrom::bindings
