// Decimal text to the nearest double: the inner loop of reading an ASCII case.
#pragma once

#include <bit>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <limits>

namespace ddrom::foam {

inline bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }

namespace decimal {

/// The powers of ten that a double holds exactly.
inline constexpr double kPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                     1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
inline constexpr std::uint64_t kShifts[] = {1,      10,      100,      1000,     10000,
                                            100000, 1000000, 10000000, 100000000};

/// Append a run of digits to `mantissa`, eight at a time: a loop over single digits would
/// mispredict its exit once a number.
inline const char* append_digits(const char* at, std::uint64_t& mantissa) {
  for (;;) {
    std::uint64_t chunk;
    std::memcpy(&chunk, at, sizeof chunk);
    if constexpr (std::endian::native == std::endian::big) chunk = __builtin_bswap64(chunk);
    chunk ^= 0x3030303030303030;
    const std::uint64_t not_digit = ((chunk + 0x7676767676767676) | chunk) & 0x8080808080808080;
    const int count = std::countr_zero(not_digit) / 8;
    if (count == 0) return at;
    chunk <<= 64 - 8 * count;
    chunk = (chunk * 10 + (chunk >> 8)) & 0x00FF00FF00FF00FF;
    chunk = (chunk * 100 + (chunk >> 16)) & 0x0000FFFF0000FFFF;
    chunk = (chunk * 10000 + (chunk >> 32)) & 0xFFFFFFFF;
    mantissa = mantissa * kShifts[count] + chunk;
    at += count;
    if (count < 8) return at;
  }
}

}  // namespace decimal

/// Parse the number at `at`, correctly rounded, and return its end; null if there is none.
/// Eight bytes after the number must be readable, as they are in a `Source`.
inline const char* parse_decimal(const char* at, double& value) {
  const bool negative = *at == '-';
  at += negative | (*at == '+');
  const char* const first = at;

  std::uint64_t mantissa = 0;
  for (; is_digit(*at); ++at) mantissa = mantissa * 10 + std::uint64_t(*at - '0');
  std::ptrdiff_t digits = at - first;
  std::ptrdiff_t exponent = 0;
  if (*at == '.') {
    const char* const fraction = at + 1;
    at = decimal::append_digits(fraction, mantissa);
    exponent = fraction - at;
    digits -= exponent;
  }
  if (digits == 0) return nullptr;
  if ((*at | 0x20) == 'e') {
    const bool downwards = at[1] == '-';
    at += 1 + (downwards | (at[1] == '+'));
    if (!is_digit(*at)) return nullptr;
    std::ptrdiff_t power = 0;
    for (; is_digit(*at); ++at) power = power < 1'000'000'000 ? power * 10 + (*at - '0') : power;
    exponent += downwards ? -power : power;
  }

  // With both operands exact, one operation rounds correctly (Clinger 1990).
  double magnitude = 0;
  if (digits <= 19 && mantissa <= std::uint64_t{1} << 53 && exponent >= -22 && exponent <= 22) {
    magnitude = static_cast<double>(static_cast<std::int64_t>(mantissa));
    magnitude = exponent <= 0 ? magnitude / decimal::kPowers[-exponent]
                              : magnitude * decimal::kPowers[exponent];
  } else if (std::from_chars(first, at, magnitude).ec != std::errc{}) {
    magnitude = exponent + digits > 0 ? std::numeric_limits<double>::infinity() : 0.0;
  }
  value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(magnitude) | std::uint64_t{negative}
                                                                              << 63);
  return at;
}

}  // namespace ddrom::foam
