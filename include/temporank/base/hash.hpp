// Hash functions, which also serve as the program's random numbers.
//
// A random number is the hash of a seed and a counter. There is no generator state, so the numbers are the
// same whichever rank computes them, and however many ranks there are.
#pragma once

#include <xxhash.h>

#include <cstdint>
#include <string_view>

#include "temporank/base/processor.hpp"

namespace temporank {
inline namespace base {

/// Scrambles the bits of `x` with the SplitMix64 finaliser. Checkpoints and generated networks depend on its
/// values, so they must not change.
constexpr std::uint64_t mix(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15ULL;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31U);
}
/// Hashes an ordered pair, such as a seed and a counter.
constexpr std::uint64_t mix(std::uint64_t a, std::uint64_t b) {
  return mix(mix(a) ^ b);
}

/// A cheaper hash of two numbers, for loops over all contacts. Nothing that is stored depends on it.
constexpr std::uint64_t hash_pair(std::uint64_t a, std::uint64_t b) {
  const std::uint64_t x = (a * 0x9e3779b97f4a7c15ULL + b) * 0xbf58476d1ce4e5b9ULL;
  return (x ^ (x >> 32U)) * 0x94d049bb133111ebULL;
}

/// Fibonacci hashing: the place of `key` in a table of 2^`bits` places, where `bits` is from 1 to 64.
constexpr std::uint64_t hash_to_bits(std::uint64_t key, unsigned bits) {
  return key * 0x9e3779b97f4a7c15ULL >> (64 - bits);
}

/// Which of `parts` equal ranges of the 64-bit numbers holds `hash`. Its high bits decide, without a
/// division.
constexpr std::size_t hash_to_range(std::uint64_t hash, std::size_t parts) {
  return static_cast<std::size_t>(Unsigned128{hash} * parts >> 64U);
}

/// Maps a hash into the open interval (0, 1). It takes the top 52 bits, so that adding a half is exact, and
/// the result is never 0 or 1.
constexpr double unit_interval(std::uint64_t hash) {
  return (static_cast<double>(hash >> 12U) + 0.5) * 0x1p-52;
}

/// The 64-bit XXH3 hash of `text`. Checkpoints depend on its values, so they must not change.
inline std::uint64_t hash_text(std::string_view text, std::uint64_t seed = 0) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

}  // namespace base
}  // namespace temporank
