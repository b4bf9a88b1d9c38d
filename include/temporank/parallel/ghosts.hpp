// Lets a loop read or add to entries of a distributed array as if all of them were on this rank.
//
// Each distinct entry of another rank gets a local copy, its *ghost*, after the rank's own entries, as in
// PETSc's ghosted vectors. Those hold only doubles, and these arrays hold any type with a sum. An update
// exchanges one value for each ghost, and only with the ranks concerned.
#pragma once

#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {

/// Names an entry of a distributed array. The high 32 bits are the rank that holds it, and the low ones its
/// index there.
using Place = std::uint64_t;
constexpr Place nowhere = UINT64_MAX;

inline Place place_of(int rank, std::size_t index) {
  return static_cast<Place>(rank) << 32U | index;
}
inline int rank_of(Place place) {
  return static_cast<int>(place >> 32U);
}
inline std::uint32_t index_of(Place place) {
  return static_cast<std::uint32_t>(place);
}

/// Maps a list of places to the *slots* of a local array. That array has this rank's own entries, then one
/// spare slot for all places that are `nowhere`, and then the ghosts.
class Ghosts {
 public:
  /// This rank holds `own` entries of the array. Collective.
  Ghosts(const Comm& comm, std::size_t own, std::span<const Place> places);

  std::size_t slots() const { return _own + 1 + _ghosts; }
  /// The slot of the k-th place.
  std::uint32_t operator[](std::size_t k) const { return _slots[k]; }
  std::size_t size() const { return _slots.size(); }

  /// Takes a value for each slot, adds the ghosts to their entries, and keeps only this rank's own.
  /// Collective.
  template <class T>
  void add_to_owners(Buffer<T>& values) const {
    const Buffer<T> arrived = _router->send([&](std::size_t k) { return values[_own + 1 + k]; });
    for (std::size_t k = 0; k < arrived.size(); ++k) values[_wanted[k]] = values[_wanted[k]] + arrived[k];
    values.resize(_own);
  }
  /// Takes this rank's own entries, and returns a value for each slot. Collective.
  template <class T>
  Buffer<T> with_ghosts(Buffer<T> values, const T& spare) const {
    Buffer<T> answers(_wanted.size());
    for (std::size_t k = 0; k < answers.size(); ++k) answers[k] = values[_wanted[k]];
    answers = _router->reply(std::move(answers));
    values.reserve(slots());
    values.push_back(spare);
    append(values, answers.data(), answers.size());
    return values;
  }

 private:
  std::size_t _own;
  std::size_t _ghosts = 0;
  Buffer<std::uint32_t> _slots;
  Buffer<std::uint32_t> _wanted;  // the own entry behind each of the other ranks' ghosts
  std::optional<Router> _router;  // takes each ghost to its owner
};

}  // namespace temporank::parallel
