// A file as a header and a body, or as the blocks of a collated one.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "foam/parser.h"

namespace ddrom::foam {

/// What one part of a case wrote to one file.
struct Document {
  /// At the start of the body, with the header's encoding.
  Scanner body;
  std::string class_name;
  /// False for a binary file with no `arch`, whose sizes of numbers must be found by trial.
  bool sizes_known = true;
  /// The index of the block, in a collated file.
  int block = -1;

  /// Throw `ReadError` for a fault that lies at the entry `place` rather than at a character.
  [[noreturn]] void fail(const std::string& place, const std::string& cause) const;

  /// Run `read` on the body. Where the sizes are not known it is tried with each, the usual ones
  /// first: with the wrong size a list does not end at its bracket, and the file cannot parse.
  void parse(const Host& host, const std::function<void(Parser&, Scanner&)>& read) const;
};

/// The one document of a plain file, or those of a collated one. They refer to `source`.
std::vector<Document> documents(const Host& host, const Source& source);

/// The document of index `block`, or an error that says how many there are.
const Document& select(const std::vector<Document>& documents, std::size_t block);

}  // namespace ddrom::foam
