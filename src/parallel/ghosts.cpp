// Numbers the ghosts in the order in which they first appear.
#include "temporank/parallel/ghosts.hpp"

#include "temporank/base/hash_table.hpp"

namespace temporank::parallel {

Ghosts::Ghosts(const Comm& comm, std::size_t own, std::span<const Place> places)
    : _own(own), _slots(places.size()) {
  Buffer<Place> ghosts;
  HashTable<Place, std::uint32_t> slot_of_ghost;
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (places[k] == nowhere || rank_of(places[k]) == comm.rank()) {
      _slots[k] = places[k] == nowhere ? static_cast<std::uint32_t>(own) : index_of(places[k]);
      continue;
    }
    const auto [slot, is_new] =
        slot_of_ghost.insert(places[k], static_cast<std::uint32_t>(own + 1 + ghosts.size()));
    if (is_new) ghosts.push_back(places[k]);
    _slots[k] = slot;
  }
  _ghosts = ghosts.size();
  _router.emplace(comm, ghosts.size(), [&](std::size_t k) { return rank_of(ghosts[k]); });
  _wanted = _router->send([&](std::size_t k) { return index_of(ghosts[k]); });
}

}  // namespace temporank::parallel
