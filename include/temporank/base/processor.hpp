// What hot loops ask of the processor beyond standard C++: wide integers, vector instructions that are found
// at run time, and an order of loads and stores that lets them overlap.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__AVX2__)
/// Compiles a function, with all that it calls inlined, a second time for AVX2 and FMA. The version that
/// suits the processor is picked when the program is loaded. The macro is empty unless the compiler is GCC
/// and the target is x86-64 without AVX2.
#define TEMPORANK_VECTORISED [[gnu::target_clones("arch=x86-64-v3", "default"), gnu::flatten]]
#else
#define TEMPORANK_VECTORISED
#endif

namespace temporank {
inline namespace base {

__extension__ using Int128 = __int128;
__extension__ using Unsigned128 = unsigned __int128;

/// Returns `size` characters, which may be up to eight, as one integer with the first in the lowest byte, so
/// that they can be tested or converted at once.
[[gnu::always_inline]] inline std::uint64_t load_word(const char* text, std::size_t size = 8) {
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t word = 0;
  std::memcpy(&word, text, size);
  return word;
}

/// Calls `apply(k, read(k))` for each k from `begin` up to `end`, in order. `read` runs up to three items
/// early, so its result must not depend on the `apply` of those. It should be small enough for a register.
///
/// This is for work that stores to places which it has just read from memory, such as a scatter through a
/// list of indices. As a defence against Spectre, a host may forbid the processor to read ahead of a store
/// whose address is still unknown. Each iteration of such a loop then waits for the one before. Reading four
/// items before storing any lets those four overlap.
template <class Read, class Apply>
[[gnu::always_inline]] inline void for_each_read_ahead(std::size_t begin, std::size_t end, Read read,
                                                       Apply apply) {
  std::size_t k = begin;
  for (; k + 4 <= end; k += 4) {
    const auto first = read(k);
    const auto second = read(k + 1);
    const auto third = read(k + 2);
    const auto fourth = read(k + 3);
    apply(k, first);
    apply(k + 1, second);
    apply(k + 2, third);
    apply(k + 3, fourth);
  }
  for (; k < end; ++k) apply(k, read(k));
}

}  // namespace base
}  // namespace temporank
