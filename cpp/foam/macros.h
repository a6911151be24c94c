// What `$name` stands for, in a value, a path or an expression.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "foam/dictionary.h"

namespace ddrom::foam {

/// The dictionaries that enclose the place being read, outermost first.
class Scope {
 public:
  explicit Scope(const Host& host) : host_(host) {}

  void enter(const Dictionary& dictionary, std::string name = {});
  void leave() { levels_.pop_back(); }

  /// The entry that `macro`, with its `$`, names; or null.
  const Entry* find(std::string_view macro) const;
  /// The text of an entry or else of an environment variable.
  std::optional<std::string> text(std::string_view macro) const;
  /// `text` with each macro in it replaced; nothing if one is undefined.
  std::optional<std::string> substitute(std::string_view text) const;

 private:
  struct Level {
    const Dictionary* dictionary;
    std::string name;
  };

  std::optional<std::string> name_of(std::string_view macro) const;
  const Entry* descend(std::size_t level, std::string_view path, char separator) const;

  const Host& host_;
  std::vector<Level> levels_;
  /// Macros may be named by macros: `${${name}}`.
  mutable int nesting_ = 0;
};

}  // namespace ddrom::foam
