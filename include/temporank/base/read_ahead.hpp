// A loop for work that stores to places which it has just read from memory, such as a scatter through a list
// of indices, or a filter that advances its output without a branch.
//
// As a defence against Spectre, a host may forbid the processor to read ahead of a store whose address is
// still unknown. Each iteration of such a loop then waits for the one before. Reading four items before
// storing any lets those four overlap. The machine of docs/performance.md gains from this, as such a host
// would.
#pragma once

#include <cstddef>

namespace temporank {
inline namespace base {

/// Calls `apply(k, read(k))` for each k from `begin` up to `end`, in order. `read` runs up to three items
/// early, so its result must not depend on the `apply` of those. It should be small enough for a register.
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
