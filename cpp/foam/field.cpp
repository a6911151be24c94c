#include "foam/field.h"

#include <algorithm>
#include <array>

#include "support/parallel.h"

namespace ddrom::foam {
namespace {

/// Reads the entries of one document that give a value to each cell or face.
class Filler {
 public:
  Filler(const Document& document, int width) : document_(document), width_(width) {}

  /// `uniform v`, `nonuniform <list>`, or the bare `v` of very old files.
  void fill(const Entry& entry, const std::string& patch, std::size_t count, double* out) {
    entry_ = &entry;
    patch_ = &patch;
    std::span<const Value> values = entry.values;
    for (const Value& value : values) check_evaluated(value);
    const auto accept = [&](const char* word) {
      if (values.empty() || values[0].kind != Value::word || values[0].text != word) return false;
      values = values.subspan(1);
      return true;
    };
    if (accept("nonuniform")) {
      fill_list(values, count, out);
    } else {
      accept("uniform");
      if (values.size() != 1) fail("expected 'uniform' and one value, or 'nonuniform' and a list");
      std::array<double, 9> item;
      fill_item(values[0], item.data());
      for (std::size_t i = 0; i < count; ++i) std::copy_n(item.data(), width_, out + i * width_);
    }
    if (const auto at = first_non_finite(out, count * width_); at < count * width_) {
      fail("item " + std::to_string(at / width_) +
           " is not finite (NaN or infinity): the solver had probably diverged");
    }
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    document_.fail(entry_->key.text + (patch_->empty() ? "" : " of patch " + quote(*patch_)),
                   cause);
  }

  void check_evaluated(const Value& value) const {
    if (value.kind != Value::unevaluated) return;
    fail("the value comes from " + quote(value.text) +
         (value.text.starts_with('$') ? ", which is not defined" : ", which ddrom does not run"));
  }

  void check_count(std::size_t found, std::size_t count) const {
    if (found == count) return;
    fail("the list has " + std::to_string(found) + " values where the mesh needs " +
         std::to_string(count));
  }

  void fill_item(const Value& value, double* out) const {
    const auto parts = value.kind == Value::list ? std::span(value.items) : std::span(&value, 1);
    for (const Value& part : parts) {
      check_evaluated(part);
      if (part.kind != Value::number) fail("expected a finite number, found " + quote(part.text));
    }
    check_width(parts.size());
    for (const Value& part : parts) *out++ = part.scalar;
  }

  void check_width(std::size_t found) const {
    if (found == std::size_t(width_)) return;
    fail("a value has " + std::to_string(found) + " components where the field has " +
         std::to_string(width_));
  }

  void fill_list(std::span<const Value> values, std::size_t count, double* out) const {
    if (values.size() == 1 && values[0].bulk) {
      const Numbers& list = *values[0].bulk;
      check_count(list.count(), count);
      if (count == 0) return;
      check_width(list.element().width);
      list.copy_to(out, count);
      return;
    }
    // With no `List<T>` before it: `N(...)`, `(...)` or a lone `0`.
    if (!values.empty() && values[0].kind == Value::number) {
      if (values[0].scalar != double(count)) {
        fail("the list declares " + values[0].text + " values where the mesh needs " +
             std::to_string(count));
      }
      values = values.subspan(1);
      if (values.empty() && count == 0) return;
    }
    if (values.size() != 1 || values[0].kind != Value::list) fail("expected a list of values");
    check_count(values[0].items.size(), count);
    for (std::size_t i = 0; i < count; ++i) fill_item(values[0].items[i], out + i * width_);
  }

  const Document& document_;
  int width_;
  const Entry* entry_ = nullptr;
  const std::string* patch_ = nullptr;
};

std::string_view dimensions_of(const Dictionary& field) {
  const Entry* const entry = field.find("dimensions");
  const bool given = entry && entry->values.size() == 1 && entry->values[0].kind == Value::units;
  return given ? entry->values[0].text : std::string_view();
}

void scatter(const PartPlan& part, int width, const double* items, double* row) {
  const auto with = [&](auto count) {
    for (std::size_t i = 0; i < part.targets.size(); ++i) {
      if (part.targets[i] < 0) continue;
      const double sign = part.signs.empty() ? 1.0 : part.signs[i];
      for (int k = 0; k < count; ++k)
        row[part.targets[i] * count + k] = sign * items[i * count + k];
    }
  };
  // A loop of a length that is not known takes longer than the copy.
  if (width == 1) return with(std::integral_constant<int, 1>());
  if (width == 3) return with(std::integral_constant<int, 3>());
  with(width);
}

}  // namespace

std::size_t PartPlan::size() const {
  std::size_t items = internal;
  for (const PatchPlan& patch : patches) items += patch.size;
  return items;
}

const Dictionary* find_condition(const Host& host, const Dictionary& boundary,
                                 const PatchPlan& patch) {
  const Entry* entry = boundary.find(patch.name);
  if (entry && entry->dictionary()) return entry->dictionary();
  entry = nullptr;
  for (const std::string& group : patch.groups) {
    const Entry* const candidate = boundary.find(group);
    if (candidate && candidate->dictionary() && (!entry || candidate > entry)) entry = candidate;
  }
  if (!entry && !patch.empty) entry = boundary.match(patch.name, host);
  return entry ? entry->dictionary() : nullptr;
}

const Dictionary& boundary_of(const Document& document, const Dictionary& field) {
  const Entry* const entry = field.find("boundaryField");
  if (!entry || !entry->dictionary()) {
    document.fail({}, "there is no boundaryField: the file is cut off, or is not a field");
  }
  return *entry->dictionary();
}

bool read_part(const Host& host, const Document& document, const FieldPlan& field,
               const PartPlan& part, double* out) {
  if (document.class_name.empty()) {
    document.fail({}, "there is no FoamFile header with a class: the file is cut off or foreign");
  }
  if (document.class_name != field.class_name) {
    document.fail("header",
                  "the class is " + quote(document.class_name) + ", not " + field.class_name);
  }
  bool as_planned = true;
  document.parse(host, [&](Parser& parser, Scanner& scanner) {
    const Dictionary entries = parser.entries(scanner);
    const Dictionary& boundary = boundary_of(document, entries);
    const Entry* const internal = entries.find("internalField");
    if (!internal) document.fail({}, "there is no internalField");

    Filler filler(document, field.width);
    std::array<double, 9> level{};
    const Entry* const reference = entries.find("referenceLevel");
    if (reference) filler.fill(*reference, {}, 1, level.data());
    const auto add_level = [&](double* values, std::size_t count) {
      for (std::size_t i = 0; reference && i < count * field.width; ++i) {
        values[i] += level[i % field.width];
      }
    };

    filler.fill(*internal, {}, part.internal, out);
    add_level(out, part.internal);
    double* values = out + part.internal * field.width;
    as_planned = dimensions_of(entries) == field.dimensions;
    for (const PatchPlan& patch : part.patches) {
      if (patch.size == 0) continue;
      const Entry* stored = nullptr;
      if (!patch.type.empty() || !patch.key.empty()) {
        const Dictionary* const condition = find_condition(host, boundary, patch);
        const bool same =
            condition && (patch.type.empty() || condition->text("type") == patch.type);
        stored = same && !patch.key.empty() ? condition->find(patch.key) : nullptr;
        as_planned &= same && (stored || patch.key.empty());
      }
      if (stored) {
        filler.fill(*stored, patch.name, patch.size, values);
        if (patch.key == "value") add_level(values, patch.size);
      } else {
        std::fill_n(values, patch.size * field.width, 0.0);
      }
      values += patch.size * field.width;
    }
  });
  return as_planned;
}

std::vector<std::size_t> read_snapshots(const Host& host, const FieldPlan& field,
                                        const std::vector<std::string>& times, double* out,
                                        std::size_t row_items, int threads) {
  // Kept from file to file: the bytes land in memory that is mapped and, if small, cached.
  struct Workspace {
    Source source;
    std::vector<double> items;
  };
  std::vector<Workspace> workspaces(std::max(threads, 1));
  const std::size_t n_folders = field.folders.size();
  std::vector<char> departed(times.size() * n_folders);

  parallel_for(departed.size(), threads, [&](std::size_t task, int worker) {
    auto& [source, items] = workspaces[worker];
    const FolderPlan& folder = field.folders[task % n_folders];
    double* const row = out + task / n_folders * row_items * field.width;
    load(host, folder.path + "/" + times[task / n_folders] + "/" + field.name, source);
    const std::vector<Document> blocks = documents(host, source);
    for (const PartPlan& part : folder.parts) {
      items.resize(std::max(items.size(), part.targets.size() * field.width));
      double* const destination = part.targets.empty() ? row : items.data();
      departed[task] |= !read_part(host, select(blocks, part.block), field, part, destination);
      scatter(part, field.width, items.data(), row);
    }
  });

  std::vector<std::size_t> rows;
  for (std::size_t task = 0; task < departed.size(); ++task) {
    const std::size_t row = task / n_folders;
    if (departed[task] && (rows.empty() || rows.back() != row)) rows.push_back(row);
  }
  return rows;
}

}  // namespace ddrom::foam
