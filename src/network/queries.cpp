// Repeats are found through a small direct-mapped cache of recent ids. A frequent id stays in it, and a
// repeat that it misses costs only one more value in a message.
#include "temporank/network/queries.hpp"

namespace temporank::network {

Queries::Queries(const contacts::NodeMap& node_map, std::span<const contacts::NodeId> ids)
    : _slots(ids.size()),
      _distinct(merge_duplicates(ids)),
      _router(node_map.route(_distinct)),
      _requested(_router.send(
          [&](std::size_t k) { return static_cast<contacts::NodeId>(node_map.index(_distinct[k])); })) {}

Buffer<contacts::NodeId> Queries::merge_duplicates(std::span<const contacts::NodeId> ids) {
  struct Seen {
    contacts::NodeId id = ~contacts::NodeId{0};
    std::uint32_t place = 0;
  };
  constexpr unsigned bits = 11;  // So many entries fit in the processor's first-level cache.
  std::array<Seen, std::size_t{1} << bits> cache{};
  Buffer<contacts::NodeId> distinct(ids.size() + 1);
  std::uint32_t count = 0;
  for (std::size_t k = 0; k < ids.size(); ++k) {
    const contacts::NodeId id = ids[k];
    Seen& seen = cache[static_cast<std::uint32_t>(id) * 0x9E3779B1U >> (32 - bits)];
    // The id is always written to the end of the list, which grows over it only if it is new. That needs no
    // branch.
    const std::uint32_t fresh = seen.id != id ? 1 : 0;
    seen = {id, seen.place + ((count - seen.place) & (0U - fresh))};
    distinct[count] = id;
    count += fresh;
    _slots[k] = seen.place;
  }
  distinct.resize(count);
  return distinct;
}

}  // namespace temporank::network
