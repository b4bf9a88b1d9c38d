#include "temporank/network/queries.hpp"

namespace temporank {

Queries::Queries(const Homes& homes, std::span<const NodeId> ids)
    : _query(ids.size()),
      _distinct(thin_out(ids)),
      _router(homes.route(_distinct)),
      _asked(_router.send([&](std::size_t k) { return static_cast<NodeId>(homes.index(_distinct[k])); })) {}

Buffer<NodeId> Queries::thin_out(std::span<const NodeId> ids) {
  struct Seen {
    NodeId id = ~NodeId{0};
    std::uint32_t place = 0;
  };
  constexpr unsigned bits = 11;  // a cache that forgets: frequent ids stay in it, and it stays in L1
  std::array<Seen, std::size_t{1} << bits> cache{};
  Buffer<NodeId> distinct(ids.size() + 1);
  std::uint32_t count = 0;
  for (std::size_t k = 0; k < ids.size(); ++k) {
    const NodeId id = ids[k];
    Seen& seen = cache[static_cast<std::uint32_t>(id) * 0x9E3779B1U >> (32 - bits)];
    const std::uint32_t fresh = seen.id != id ? 1 : 0;
    seen = {id, seen.place + ((count - seen.place) & (0U - fresh))};
    distinct[count] = id;
    count += fresh;
    _query[k] = seen.place;
  }
  distinct.resize(count);
  return distinct;
}

}  // namespace temporank
