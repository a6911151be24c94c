#include "foam/document.h"

#include <bit>
#include <exception>

#include "foam/decimal.h"

namespace ddrom::foam {
namespace {

int bytes_of(const Scanner& scanner, std::string_view arch, std::string_view key, int usual) {
  const std::size_t at = arch.find(key);
  if (at == std::string_view::npos) return usual;
  const std::string_view bits = arch.substr(at + key.size());
  if (bits.starts_with("32")) return 4;
  if (bits.starts_with("64")) return 8;
  scanner.fail("arch " + quote(arch) + " is not supported: numbers must have 32 or 64 bits");
}

/// Take the format and the class from the header's keys that start with `prefix`.
void apply(const Dictionary& header, const std::string& prefix, Document& document) {
  if (header.find(prefix + "class")) document.class_name = header.text(prefix + "class");
  Encoding& encoding = document.body.encoding;
  if (header.find(prefix + "format")) {
    const std::string_view format = header.text(prefix + "format");
    if (format != "ascii" && format != "binary") {
      document.body.fail("the header's format is " + quote(format) + ", not ascii or binary");
    }
    encoding.binary = format == "binary";
  }
  if (const std::string_view arch = header.text("arch"); !arch.empty() && encoding.binary) {
    encoding.swapped = arch.starts_with("MSB") != (std::endian::native == std::endian::big);
    encoding.label_bytes = bytes_of(document.body, arch, "label=", 4);
    encoding.scalar_bytes = bytes_of(document.body, arch, "scalar=", 8);
    document.sizes_known = true;
  }
}

/// The bytes of the next block: `N(...)`, in later versions `processor0 List<char> N(...);`.
std::string_view next_block(Scanner& scanner) {
  while (!is_digit(scanner.peek())) {
    if (!scanner.rest().starts_with("processor") && !scanner.rest().starts_with("List<char>")) {
      scanner.fail_expecting("the block of a processor");
    }
    scanner.word();
  }
  const std::size_t size = scanner.count();
  std::string_view bytes(scanner.end, 0);
  if (size > 0 || scanner.peek() == '(') {
    scanner.expect('(');
    if (size >= scanner.remaining()) scanner.fail("the file is cut off inside a processor's block");
    bytes = scanner.rest().substr(0, size);
    scanner.at += size;
    if (*scanner.at != ')') scanner.fail_expecting("')' at the end of a processor's block");
    ++scanner.at;
  }
  scanner.accept(';');
  return bytes;
}

}  // namespace

void Document::fail(const std::string& place, const std::string& cause) const {
  throw ReadError(body.source().path + (block < 0 ? "" : ", block " + std::to_string(block)) +
                  (place.empty() ? "" : ", " + place) + ": " + cause);
}

void Document::parse(const Host& host, const std::function<void(Parser&, Scanner&)>& read) const {
  const int trials = body.encoding.binary && !sizes_known ? 4 : 1;
  std::exception_ptr first_failure;
  for (int trial = 0; trial < trials; ++trial) {
    Parser parser(host);
    Scanner scanner = body;
    if (trial & 1) scanner.encoding.label_bytes = 8;
    if (trial & 2) scanner.encoding.scalar_bytes = 4;
    try {
      return read(parser, scanner);
    } catch (const ReadError&) {
      if (trial == 0) first_failure = std::current_exception();
    }
  }
  std::rethrow_exception(first_failure);
}

std::vector<Document> documents(const Host& host, const Source& source) {
  Parser parser(host);
  Document whole{Scanner(source), {}, false};
  if (source.bytes().starts_with("version https://git-lfs")) {
    whole.fail({}, "this is a Git LFS pointer, not the data: run `git lfs pull`");
  }
  const Dictionary header = parser.header(whole.body);
  apply(header, {}, whole);
  if (whole.class_name != "decomposedBlockData") return {whole};

  // A block with no header of its own has the first block's.
  std::vector<Document> blocks;
  Document block = whole;
  apply(header, "data.", block);
  for (Scanner& scanner = whole.body; !scanner.done();) {
    const Encoding encoding = block.body.encoding;
    block.body = Scanner(source, next_block(scanner));
    block.body.encoding = encoding;
    ++block.block;
    apply(parser.header(block.body), {}, block);
    blocks.push_back(block);
  }
  if (blocks.empty()) whole.body.fail_expecting("the block of a processor");
  return blocks;
}

const Document& select(const std::vector<Document>& documents, std::size_t block) {
  if (block < documents.size()) return documents[block];
  throw ReadError(documents[0].body.source().path + ": the file is cut off or belongs to another " +
                  "decomposition: it holds " + std::to_string(documents.size()) +
                  " processors' blocks, and needs at least " + std::to_string(block + 1));
}

}  // namespace ddrom::foam
