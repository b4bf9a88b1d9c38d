// Hashes, and random numbers that depend on a counter only, so on no rank count.
#pragma once

#include <cstdint>
#include <string_view>

namespace temporank::inline base {

/// The SplitMix64 finaliser. Checkpoints and generated networks depend on its values.
constexpr std::uint64_t mix(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15ULL;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31U);
}
constexpr std::uint64_t mix(std::uint64_t a, std::uint64_t b) {
  return mix(mix(a) ^ b);
}

/// A cheaper hash of two numbers, for loops over all contacts. Nothing that is stored depends on it.
constexpr std::uint64_t hash_pair(std::uint64_t a, std::uint64_t b) {
  const std::uint64_t x = (a * 0x9e3779b97f4a7c15ULL + b) * 0xbf58476d1ce4e5b9ULL;
  return (x ^ (x >> 32U)) * 0x94d049bb133111ebULL;
}

/// Maps a hash into the open interval (0, 1).
constexpr double unit_interval(std::uint64_t hash) {
  return (static_cast<double>(hash >> 12U) + 0.5) * 0x1p-52;
}

/// XXH3. Checkpoints depend on its values.
std::uint64_t hash_text(std::string_view text, std::uint64_t seed = 0);

}  // namespace temporank::inline base
