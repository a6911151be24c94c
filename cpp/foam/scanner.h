// The characters of a file: blanks, comments, words and strings, and where a fault lies.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "foam/source.h"

namespace ddrom::foam {

/// How lists of numbers are stored. Everything else is text in either format.
struct Encoding {
  bool binary = false;
  bool swapped = false;
  int label_bytes = 4;
  int scalar_bytes = 8;
};

inline bool is_blank(char c) { return c == ' ' || static_cast<unsigned char>(c - '\t') < 5; }

/// The number that the whole of `text` spells.
std::optional<double> to_number(std::string_view text);

/// `text` in quotes for a message, shortened and made printable.
std::string quote(std::string_view text);

/// A position in a `Source`, or in one block of a collated one. The byte after the range is
/// readable, and is a zero or the block's closing bracket.
class Scanner {
 public:
  explicit Scanner(const Source& source) : Scanner(source, source.bytes()) {}
  Scanner(const Source& source, std::string_view range)
      : at(range.data()), end(range.data() + range.size()), source_(&source) {}

  const char* at;
  const char* end;
  Encoding encoding;

  const Source& source() const { return *source_; }
  std::size_t remaining() const { return static_cast<std::size_t>(end - at); }
  std::string_view rest() const { return {at, remaining()}; }

  /// Skip blanks and comments. The next character, or zero at the end.
  char peek();
  bool done();
  bool accept(char c);
  void expect(char c);

  /// A keyword or number. Balanced parentheses belong to it, as in `div(phi,U)`.
  std::string_view word();
  /// The text between double quotes, with escaped quotes and line ends resolved.
  std::string string();
  /// The text between the bracket `open`, which is next, and its match `close`.
  std::string_view bracketed(char open, char close);
  /// The text between `#{`, which is next, and `#}`.
  std::string_view verbatim();
  /// `$name` or `${...}`, whole.
  std::string_view macro();
  /// The size of a list.
  std::size_t count();

  [[noreturn]] void fail(const std::string& cause) const;
  [[noreturn]] void fail_expecting(const std::string& wanted) const;

 private:
  const Source* source_;
};

}  // namespace ddrom::foam
