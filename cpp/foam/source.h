// A file's bytes, and what the reader needs from the program around it.
#pragma once

#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ddrom::foam {

/// A fault in the user's files. The message starts with the file's path.
struct ReadError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The contents of a file, followed by zeros so that scans need not test for the end at each byte.
class Source {
 public:
  static constexpr std::size_t kPadding = 16;

  std::string path;

  std::string_view bytes() const { return {storage_.get(), size_}; }
  /// Room for `size` bytes, not initialised. The old storage is reused when it is large enough.
  char* reset(std::size_t size);
  void truncate(std::size_t size);
  void assign(std::string_view bytes);

 private:
  std::unique_ptr<char[]> storage_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

/// Services that the core does without, to link nothing. They are called from several threads.
class Host {
 public:
  virtual ~Host() = default;

  /// The case's folder, and where `#includeEtc` looks.
  std::string root;
  std::vector<std::string> etc_folders;

  /// Fill `source` with the file at `path`. False if there is no such file.
  virtual bool read(const std::string& path, Source& source) const;
  /// Replace gzipped contents by the plain ones, or throw `ReadError`.
  virtual void inflate(Source& source) const = 0;
  /// Whether the regular expression `pattern` matches the whole of `name`.
  virtual bool matches(const std::string& pattern, const std::string& name) const = 0;
};

/// Read `path`, or else `path.gz`, inflated and with no byte-order mark. False if neither exists.
bool try_load(const Host& host, const std::string& path, Source& source);

/// As `try_load`, for a file that must exist.
void load(const Host& host, const std::string& path, Source& source);

}  // namespace ddrom::foam
