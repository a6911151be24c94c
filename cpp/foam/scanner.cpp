#include "foam/scanner.h"

#include <algorithm>

#include "foam/decimal.h"
#include "foam/limits.h"

namespace ddrom::foam {
namespace {

/// Text pasted from a web page or a manual has these for spaces.
bool is_no_break_space(const char* at) { return at[0] == '\xC2' && at[1] == '\xA0'; }

bool starts_comment(const char* at) { return at[0] == '/' && (at[1] == '/' || at[1] == '*'); }

bool ends_word(const char* at) {
  const char c = *at;
  return static_cast<unsigned char>(c) <= ' ' || c == ';' || c == '{' || c == '}' || c == '"' ||
         starts_comment(at) || is_no_break_space(at);
}

}  // namespace

std::optional<double> to_number(std::string_view text) {
  char padded[128] = {};
  if (text.size() > sizeof padded - Source::kPadding) return std::nullopt;
  std::copy(text.begin(), text.end(), padded);
  double value = 0;
  if (parse_decimal(padded, value) != padded + text.size()) return std::nullopt;
  return value;
}

std::string quote(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  std::string shown = "'";
  for (const char c : text.substr(0, kLongest)) {
    shown += static_cast<unsigned char>(c) < ' ' || c == '\x7F' ? '?' : c;
  }
  return shown + (text.size() > kLongest ? "...'" : "'");
}

char Scanner::peek() {
  while (at < end) {
    if (is_blank(*at)) {
      ++at;
    } else if (is_no_break_space(at)) {
      at += 2;
    } else if (!starts_comment(at)) {
      return *at;
    } else if (at[1] == '/') {
      at = std::find_if(at, end, [](char c) { return c == '\n' || c == '\r'; });
    } else {
      // As in OpenFOAM, a comment that is never closed runs to the end of the file.
      const std::size_t close = rest().find("*/", 2);
      at = close == std::string_view::npos ? end : at + close + 2;
    }
  }
  return '\0';
}

bool Scanner::done() {
  peek();
  return at == end;
}

bool Scanner::accept(char c) {
  if (peek() != c) return false;
  ++at;
  return true;
}

void Scanner::expect(char c) {
  if (!accept(c)) fail_expecting(quote({&c, 1}));
}

std::string_view Scanner::word() {
  const char first = peek();
  // A bracket after a number opens the list that the number counts.
  const bool numeric = is_digit(first) || first == '-' || first == '+' || first == '.';
  const char* const start = at;
  const char* opened = nullptr;
  std::size_t depth = 0;
  for (; at < end && !ends_word(at); ++at) {
    if (*at == '(') {
      if (numeric || at == start) break;
      if (depth++ == 0) opened = at;
    } else if (depth > 0) {
      depth -= *at == ')';
    } else if (*at == ')' || *at == '[' || *at == ']') {
      break;
    }
  }
  if (depth > 0) at = opened;  // As in `uniform(1 0 0)`.
  if (at == start) fail_expecting("a word or a number");
  return {start, at};
}

std::string Scanner::string() {
  expect('"');
  const char* const start = at;
  std::string text;
  for (; at < end; ++at) {
    if (*at == '"') {
      ++at;
      return text;
    }
    if (*at == '\n') break;
    if (*at == '\\' && at + 1 < end) {
      ++at;
      if (at[0] == '\r' && at[1] == '\n') ++at;
      if (*at == '\n') continue;
      if (*at != '"') text += '\\';
    }
    text += *at;
  }
  at = start;
  fail("a string has no closing quote");
}

std::string_view Scanner::bracketed(char open, char close) {
  expect(open);
  const char* const start = at;
  for (std::size_t depth = 1; at < end; ++at) {
    if (*at == open) ++depth;
    if (*at == close && --depth == 0) return {start, at++};
  }
  at = start;
  fail(quote({&open, 1}) + " is never closed");
}

std::string_view Scanner::verbatim() {
  const std::size_t close = rest().find("#}", 2);
  if (close == std::string_view::npos) fail("'#{' is never closed");
  const std::string_view text = rest().substr(2, close - 2);
  at += close + 2;
  return text;
}

std::string_view Scanner::macro() {
  const char* const start = at;
  if (at[1] != '{') return word();
  ++at;
  bracketed('{', '}');
  return {start, at};
}

std::size_t Scanner::count() {
  if (!is_digit(peek())) fail_expecting("the size of a list");
  const char* const start = at;
  std::size_t size = 0;
  for (; is_digit(*at); ++at) {
    size = size * 10 + static_cast<std::size_t>(*at - '0');
    if (size > kMaxCount) {
      at = start;
      fail("a list declares more than " + std::to_string(kMaxCount) + " items, which is the limit");
    }
  }
  return size;
}

void Scanner::fail(const std::string& cause) const {
  const char* const first = source_->bytes().data();
  const std::string place = encoding.binary
                                ? "byte " + std::to_string(at - first)
                                : "line " + std::to_string(1 + std::count(first, at, '\n'));
  throw ReadError(source_->path + ", " + place + ": " + cause);
}

void Scanner::fail_expecting(const std::string& wanted) const {
  if (at >= end) fail("the file is cut off: expected " + wanted);
  const std::string_view found(at, std::find_if(at + 1, end, is_blank));
  fail("expected " + wanted + ", found " + quote(found.substr(0, 24)));
}

}  // namespace ddrom::foam
