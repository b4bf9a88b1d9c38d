// Gives each of some items a different place among `count`, uniformly at random. With as many items as places
// that is a random permutation. The cost follows the items, so there may be 10^18 places.
//
// It goes in rounds. Each item without a place draws one of the places that are still free, and of the items
// that drew the same one, that with the least name gets it. No place is favoured at any point, so all
// outcomes are equally likely. A round places over half of the waiting items on average. Each rank knows
// which places of its own range are taken. The draws depend only on the seed and the names, and not on the
// ranks.
#pragma once

#include <span>

#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {

/// Returns a place from 0 to `count` - 1 for each of `names`. Equal names, on any ranks, are one item. There
/// must be no more items than places. Collective.
Buffer<std::int64_t> random_injection(const Comm& comm, std::span<const std::int64_t> names,
                                      std::int64_t count, std::uint64_t seed);

}  // namespace temporank::parallel
