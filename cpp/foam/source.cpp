#include "foam/source.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>

namespace ddrom::foam {
namespace {

struct Descriptor {
  int number;
  ~Descriptor() {
    if (number >= 0) ::close(number);
  }
};

[[noreturn]] void fail_with_errno(const std::string& path) {
  throw ReadError(path + ": cannot be read: " + std::generic_category().message(errno));
}

/// Windows tools save text this way. Surrogate pairs are kept apart: they occur only in comments.
std::string utf8_from_utf16(std::string_view bytes, bool big_endian) {
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    const unsigned unit = static_cast<unsigned char>(bytes[at + !big_endian]) << 8 |
                          static_cast<unsigned char>(bytes[at + big_endian]);
    if (unit < 0x80) {
      text += char(unit);
      continue;
    }
    if (unit < 0x800) {
      text += char(0xC0 | unit >> 6);
    } else {
      text += char(0xE0 | unit >> 12);
      text += char(0x80 | (unit >> 6 & 0x3F));
    }
    text += char(0x80 | (unit & 0x3F));
  }
  return text;
}

}  // namespace

char* Source::reset(std::size_t size) {
  if (size + kPadding > capacity_) {
    // The slack spares a new allocation for each slightly longer file of a series.
    const std::size_t capacity = size + size / 16 + kPadding;
    storage_.reset(new char[capacity]);
    capacity_ = capacity;
  }
  truncate(size);
  return storage_.get();
}

void Source::truncate(std::size_t size) {
  size_ = size;
  std::memset(storage_.get() + size, 0, kPadding);
}

void Source::assign(std::string_view bytes) {
  std::copy(bytes.begin(), bytes.end(), reset(bytes.size()));
}

bool Host::read(const std::string& path, Source& source) const {
  // Without O_NONBLOCK, opening a named pipe would hang.
  const Descriptor file{::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
  if (file.number < 0) {
    if (errno == ENOENT || errno == ENOTDIR) return false;
    fail_with_errno(path);
  }
  struct stat status;
  if (::fstat(file.number, &status) != 0) fail_with_errno(path);
  if (!S_ISREG(status.st_mode)) throw ReadError(path + ": is not a regular file");

  const auto size = static_cast<std::size_t>(status.st_size);
  char* const bytes = source.reset(size);
  std::size_t done = 0;
  while (done < size) {
    const auto count = ::read(file.number, bytes + done, std::min(size - done, size_t{1} << 30));
    if (count == 0) break;
    if (count > 0) {
      done += static_cast<std::size_t>(count);
    } else if (errno != EINTR) {
      fail_with_errno(path);
    }
  }
  source.truncate(done);
  return true;
}

bool try_load(const Host& host, const std::string& path, Source& source) {
  source.path = path;
  if (!host.read(source.path, source) && !host.read(source.path += ".gz", source)) return false;
  if (source.bytes().starts_with("\x1F\x8B")) host.inflate(source);

  const std::string_view bytes = source.bytes();
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    source.assign(utf8_from_utf16(bytes.substr(2), bytes[0] == '\xFE'));
  } else if (bytes.starts_with("\xEF\xBB\xBF")) {
    source.assign(std::string(bytes.substr(3)));
  }
  return true;
}

void load(const Host& host, const std::string& path, Source& source) {
  if (!try_load(host, path, source)) throw ReadError(path + ": the file is missing");
}

}  // namespace ddrom::foam
