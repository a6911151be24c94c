// `host` below is a `ddrom.case.parser.Host`; names and paths cross as bytes.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cmath>
#include <utility>

#include "foam/field.h"
#include "foam/mesh_lists.h"

namespace py = pybind11;

namespace ddrom::bindings {
namespace {

using namespace foam;

py::str decode(std::string_view text, const char* errors = "surrogateescape") {
  PyObject* const object = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), errors);
  if (!object) throw py::error_already_set();
  return py::reinterpret_steal<py::str>(object);
}

std::vector<std::string> strings(py::handle sequence) {
  std::vector<std::string> result;
  for (const py::handle item : sequence) result.push_back(item.cast<std::string>());
  return result;
}

class PythonHost : public Host {
 public:
  explicit PythonHost(py::handle host) : host_(host) {
    root = host.attr("root").cast<std::string>();
    etc_folders = strings(host.attr("etc_folders"));
  }

  void inflate(Source& source) const override {
    const py::gil_scoped_acquire gil;
    const py::bytes packed(source.bytes());
    const py::bytes plain = host_.attr("inflate")(packed, decode(source.path));
    source.assign(std::string_view(plain));
  }

  bool matches(const std::string& pattern, const std::string& name) const override {
    const py::gil_scoped_acquire gil;
    return host_.attr("matches")(decode(pattern), decode(name)).cast<bool>();
  }

  py::object convert(const Value& value) const {
    switch (value.kind) {
      case Value::word:
        return decode(value.text);
      case Value::string:
        return host_.attr("quoted")(decode(value.text));
      case Value::units:
        return host_.attr("units")(decode(value.text));
      case Value::unevaluated:
        return host_.attr("unevaluated")(decode(value.text));
      case Value::number:
        if (value.text.find_first_of(".eE") == std::string::npos && std::abs(value.scalar) < 9e15) {
          return py::int_(static_cast<std::int64_t>(value.scalar));
        }
        return py::float_(value.scalar);
      case Value::list:
        return convert(value.items);
      case Value::dictionary:
        return convert(*value.entries);
      case Value::numbers:
        break;
    }
    const Numbers& list = *value.bulk;
    const std::size_t items = list.repeated() ? 1 : list.count();
    py::array_t<double> array({items, std::size_t(list.element().width)});
    list.copy_to(array.mutable_data(), items);
    return host_.attr("numbers")(array, list.count(), value.text);
  }

  py::list convert(const Values& values) const {
    py::list items;
    for (const Value& value : values) items.append(convert(value));
    return items;
  }

  /// One value stands alone; none or several make a tuple.
  py::object convert(const Entry& entry) const {
    if (entry.values.size() == 1) return convert(entry.values[0]);
    return py::tuple(convert(entry.values));
  }

  py::dict convert(const Dictionary& dictionary) const {
    py::dict entries;
    for (const Entry& entry : dictionary.entries()) entries[convert(entry.key)] = convert(entry);
    return entries;
  }

 private:
  py::handle host_;
};

template <class T>
py::array_t<T> to_array(std::vector<T> values) {
  auto* const owned = new std::vector<T>(std::move(values));
  const py::capsule owner(owned, [](void* data) { delete static_cast<std::vector<T>*>(data); });
  return py::array_t<T>(std::ssize(*owned), owned->data(), owner);
}

template <class Read>
auto without_gil(Read read) {
  const py::gil_scoped_release release;
  return read();
}

/// A view of an array that its plan keeps alive.
template <class T>
std::span<const T> view(py::handle array) {
  if (array.is_none()) return {};
  if (!py::array_t<T, py::array::c_style>::check_(array)) throw py::type_error("wrong dtype");
  const auto typed = py::reinterpret_borrow<py::array_t<T>>(array);
  return {typed.data(), static_cast<std::size_t>(typed.size())};
}

PatchPlan patch_plan(py::handle patch) {
  return {patch.attr("name").cast<std::string>(), strings(patch.attr("groups")),
          patch.attr("empty").cast<bool>(),       patch.attr("size").cast<std::size_t>(),
          patch.attr("type").cast<std::string>(), patch.attr("key").cast<std::string>()};
}

PartPlan part_plan(py::handle plan, std::size_t row_items) {
  PartPlan part{plan.attr("block").cast<std::size_t>(),
                plan.attr("internal").cast<std::size_t>(),
                {},
                view<std::int64_t>(plan.attr("targets")),
                view<std::int8_t>(plan.attr("signs"))};
  for (const py::handle patch : plan.attr("patches")) part.patches.push_back(patch_plan(patch));
  bool fits = part.size() == (plan.attr("targets").is_none() ? row_items : part.targets.size()) &&
              (part.signs.empty() || part.signs.size() == part.size());
  for (const std::int64_t target : part.targets) fits &= target < std::int64_t(row_items);
  if (!fits) throw py::value_error("the output does not fit the mesh");
  return part;
}

/// A loaded file, whose blocks are parsed on demand.
class File {
 public:
  File(py::object host, const std::string& path) : owner_(std::move(host)), host_(owner_) {
    const py::gil_scoped_release release;
    load(host_, path, source_);
    blocks_ = documents(host_, source_);
  }

  std::size_t n_blocks() const { return blocks_.size(); }
  py::str class_name(std::size_t block) const { return decode(select(blocks_, block).class_name); }

  py::object entries(std::size_t block) const {
    return parse(block,
                 [&](Parser& parser, Scanner& in) { return host_.convert(parser.entries(in)); });
  }

  py::object values(std::size_t block) const {
    return parse(block,
                 [&](Parser& parser, Scanner& in) { return host_.convert(parser.values(in)); });
  }

  /// The entries but for the two large ones, and each patch's condition or None.
  py::object conditions(std::size_t block, py::handle patches) const {
    return parse(block, [&](Parser& parser, Scanner& scanner) {
      Dictionary field = parser.entries(scanner);
      const Dictionary& boundary = boundary_of(select(blocks_, block), field);
      py::list found;
      for (const py::handle patch : patches) {
        const Dictionary* const condition = find_condition(host_, boundary, patch_plan(patch));
        found.append(condition ? py::object(host_.convert(*condition)) : py::none());
      }
      field.remove("internalField");
      field.remove("boundaryField");
      return py::make_tuple(host_.convert(field), found);
    });
  }

  py::object points(std::size_t block) const {
    return to_array(without_gil([&] { return read_points(host_, select(blocks_, block)); }));
  }

  py::object faces(std::size_t block) const {
    Faces list = without_gil([&] { return read_faces(host_, select(blocks_, block)); });
    return py::make_tuple(to_array(std::move(list.offsets)), to_array(std::move(list.points)));
  }

  py::object labels(std::size_t block, std::size_t most) const {
    return to_array(without_gil([&] { return read_labels(host_, select(blocks_, block), most); }));
  }

 private:
  template <class Read>
  py::object parse(std::size_t block, Read read) const {
    py::object result;
    select(blocks_, block).parse(host_, [&](Parser& parser, Scanner& scanner) {
      result = read(parser, scanner);
    });
    return result;
  }

  py::object owner_;
  PythonHost host_;
  Source source_;
  std::vector<Document> blocks_;
};

py::object read_field(py::handle python_host, const std::string& name,
                      const std::string& class_name, const std::string& dimensions,
                      py::handle folders, py::handle time_names,
                      py::array_t<double, py::array::c_style> out, int threads) {
  const std::vector<std::string> times = strings(time_names);
  if (out.ndim() != 3 || out.shape(0) != std::ssize(times) || out.shape(2) < 1 ||
      out.shape(2) > 9) {
    throw py::value_error("the output must have the shape (times, items, width)");
  }
  const auto row_items = static_cast<std::size_t>(out.shape(1));
  FieldPlan field{name, class_name, static_cast<int>(out.shape(2)), {}, dimensions};
  for (const py::handle folder : folders) {
    field.folders.push_back({folder.attr("path").cast<std::string>(), {}});
    for (const py::handle part : folder.attr("parts")) {
      field.folders.back().parts.push_back(part_plan(part, row_items));
    }
  }
  const PythonHost host(python_host);
  double* const data = out.mutable_data();
  return to_array(
      without_gil([&] { return read_snapshots(host, field, times, data, row_items, threads); }));
}

}  // namespace

void bind_foam(py::module_& module) {
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const ReadError& error) {
      PyErr_SetObject(py::module_::import("ddrom._errors").attr("CaseError").ptr(),
                      decode(error.what(), "backslashreplace").ptr());
    }
  });

  py::class_<File>(module, "File")
      .def(py::init<py::object, const std::string&>())
      .def("n_blocks", &File::n_blocks)
      .def("class_name", &File::class_name)
      .def("entries", &File::entries)
      .def("values", &File::values)
      .def("conditions", &File::conditions)
      .def("points", &File::points)
      .def("faces", &File::faces)
      .def("labels", &File::labels);
  module.def("read_field", &read_field, py::arg("host"), py::arg("name"), py::arg("class_name"),
             py::arg("dimensions"), py::arg("folders"), py::arg("times"),
             py::arg("out").noconvert(), py::arg("threads"));
}

}  // namespace ddrom::bindings
