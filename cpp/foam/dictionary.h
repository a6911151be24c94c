// The tree that a parsed file becomes.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "foam/numbers.h"
#include "foam/source.h"

namespace ddrom::foam {

class Dictionary;

struct Value {
  enum Kind {
    word,
    string,
    number,
    /// The text between square brackets: dimensions or units.
    units,
    /// Values between parentheses. The size written before them stays a value of its own, since
    /// only the reader of `(3 (1 0 0))` knows what the 3 is.
    list,
    dictionary,
    /// A `List<T>` of numbers, with `T` as its text.
    numbers,
    /// Code or an undefined macro, as written: an error only for whoever needs its value.
    unevaluated,
  };

  Value(Kind kind_, std::string_view text_ = {}) : kind(kind_), text(text_) {}

  Kind kind;
  std::string text;
  double scalar = 0;
  std::vector<Value> items;
  std::shared_ptr<const Dictionary> entries;
  std::shared_ptr<const Numbers> bulk;
};

using Values = std::vector<Value>;

struct Entry {
  /// A word; a string, which is a pattern; or an unevaluated directive, which has no values.
  Value key;
  Values values;

  /// The sub-dictionary that this entry is, or null.
  const Dictionary* dictionary() const;
};

/// What happens when a key is given again.
enum class Repeat { merge, overwrite, keep, error };

class Dictionary {
 public:
  const std::vector<Entry>& entries() const { return entries_; }

  /// The entry with exactly this key, or null.
  const Entry* find(const std::string& key) const;
  /// The last entry whose pattern matches `name`, or null.
  const Entry* match(const std::string& name, const Host& host) const;
  /// The text of an entry that is one word, string or number; else empty.
  std::string_view text(const std::string& key) const;

  void add(Entry entry, Repeat repeat = Repeat::merge);
  void remove(std::string key);

 private:
  std::vector<Entry> entries_;
  std::unordered_map<std::string, std::size_t> positions_;
};

Value number_value(double number);
Value dictionary_value(Dictionary dictionary);

}  // namespace ddrom::foam
