#include "foam/macros.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "foam/decimal.h"
#include "foam/limits.h"

namespace ddrom::foam {
namespace {

constexpr auto npos = std::string_view::npos;
/// The longest name or path, and the longest text that macros may build.
constexpr std::size_t kMaxName = 1024;
constexpr std::size_t kMaxText = 65536;

bool append_text(const Values& values, std::string& text) {
  for (const Value& value : values) {
    if (&value != values.data()) text += ' ';
    if (value.kind == Value::list) {
      text += '(';
      if (!append_text(value.items, text)) return false;
      text += ')';
    } else if (value.kind == Value::word || value.kind == Value::string ||
               value.kind == Value::number) {
      text += value.text;
    } else {
      return false;
    }
    if (text.size() > kMaxText) return false;
  }
  return true;
}

/// The length of the macro at the start of `text`, within a longer string; zero if unclosed.
std::size_t macro_length(std::string_view text) {
  if (text.starts_with("${")) {
    std::size_t depth = 0;
    for (std::size_t at = 1; at < text.size(); ++at) {
      if (text[at] == '{') ++depth;
      if (text[at] == '}' && --depth == 0) return at + 1;
    }
    return 0;
  }
  const auto in_name = [](char c) {
    return is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || c == '.' ||
           c == ':';
  };
  return std::find_if_not(text.begin() + 1, text.end(), in_name) - text.begin();
}

}  // namespace

void Scope::enter(const Dictionary& dictionary, std::string name) {
  levels_.push_back({&dictionary, std::move(name)});
}

std::optional<std::string> Scope::name_of(std::string_view macro) const {
  if (macro.size() > kMaxName || nesting_ > kMaxNesting) return std::nullopt;
  macro.remove_prefix(1);
  if (!macro.starts_with('{') || !macro.ends_with('}')) return std::string(macro);
  ++nesting_;
  auto name = substitute(macro.substr(1, macro.size() - 2));
  --nesting_;
  return name && name->size() <= kMaxName ? name : std::nullopt;
}

const Entry* Scope::descend(std::size_t level, std::string_view path, char separator) const {
  // A dictionary that is still being read is not yet an entry of its parent.
  if (level + 1 < levels_.size() && path.starts_with(levels_[level + 1].name + separator)) {
    const auto inner = path.substr(levels_[level + 1].name.size() + 1);
    if (const Entry* const entry = descend(level + 1, inner, separator)) return entry;
  }
  const Dictionary* dictionary = levels_[level].dictionary;
  // Keys may hold the separator themselves, so a head that names nothing is lengthened.
  for (std::size_t cut = 0;;) {
    cut = path.find(separator, cut);
    const Entry* const entry = dictionary->find(std::string(path));
    if (entry || cut == npos) return entry;
    const Entry* const head = dictionary->find(std::string(path.substr(0, cut++)));
    if (head && head->dictionary()) {
      dictionary = head->dictionary();
      path.remove_prefix(std::exchange(cut, 0));
    }
  }
}

const Entry* Scope::find(std::string_view macro) const {
  const auto name = name_of(macro);
  if (!name || name->empty() || levels_.empty()) return nullptr;
  std::string_view path = *name;
  const char separator = path.find('/') == npos ? '.' : '/';
  std::size_t level = levels_.size() - 1;

  if (path[0] == ':' || path[0] == '/' || path[0] == '!') {
    return descend(0, path.substr(1), separator);
  }
  if (path[0] == '.') {
    // One dot is this dictionary and each further one its parent: `$..a`, `$../a`.
    if (separator == '.' || path.starts_with("./")) path.remove_prefix(separator == '.' ? 1 : 2);
    const std::string_view up = separator == '.' ? "." : "../";
    for (; path.starts_with(up); path.remove_prefix(up.size())) {
      if (level-- == 0) return nullptr;
    }
    return descend(level, path, separator);
  }
  do {
    if (const Entry* const entry = descend(level, path, separator)) return entry;
  } while (level-- > 0);
  for (auto outer = levels_.rbegin(); outer != levels_.rend(); ++outer) {
    if (const Entry* const entry = outer->dictionary->match(*name, host_)) return entry;
  }
  return nullptr;
}

std::optional<std::string> Scope::text(std::string_view macro) const {
  auto name = name_of(macro);
  if (!name) return std::nullopt;
  if (*name == "FOAM_CASE") return host_.root;
  if (*name == "FOAM_CASENAME") return host_.root.substr(host_.root.rfind('/') + 1);

  std::optional<std::string> fallback;
  if (const std::size_t cut = name->find(":-"); cut != npos) {
    fallback = name->substr(cut + 2);
    name->resize(cut);
  }
  if (const Entry* const entry = name->starts_with('{') ? nullptr : find("$" + *name)) {
    std::string text;
    return append_text(entry->values, text) ? std::optional(text) : std::nullopt;
  }
  const char* const variable = std::getenv(name->c_str());
  return variable ? std::optional<std::string>(variable) : fallback;
}

std::optional<std::string> Scope::substitute(std::string_view text) const {
  std::string result;
  for (std::size_t at; (at = text.find('$')) != npos;) {
    result += text.substr(0, at);
    text.remove_prefix(at);
    const std::size_t length = macro_length(text);
    const auto piece = length > 1 ? this->text(text.substr(0, length)) : std::nullopt;
    if (!piece || result.size() > kMaxText) return std::nullopt;
    result += *piece;
    text.remove_prefix(length);
  }
  return result += text;
}

}  // namespace ddrom::foam
