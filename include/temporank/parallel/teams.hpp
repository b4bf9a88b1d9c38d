// Splits the ranks into teams that work on different tasks at the same time.
//
// A network can use only so many ranks, because with few contacts each they mostly wait for messages. If
// there are more, and several networks or walks to rank, each team takes one. All teams have the same number
// of consecutive ranks.
#pragma once

#include <algorithm>

#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

class Teams {
 public:
  /// Makes as many teams as there can be, up to `most`. That number divides the number of ranks. A single
  /// team has the communicator `all` itself. Collective.
  Teams(const Comm& all, std::int64_t most) : _all(all), _own(all), _across(MPI_COMM_SELF) {
    int count = static_cast<int>(std::clamp<std::int64_t>(most, 1, all.size()));
    while (all.size() % count != 0) --count;
    if (count == 1) return;
    const int size = all.size() / count;
    MPI_Comm_split(all.handle(), all.rank() / size, 0, _own_handle.out());
    MPI_Comm_split(all.handle(), all.rank() % size, 0, _across_handle.out());
    _own = Comm(_own_handle);
    _across = Comm(_across_handle);
  }

  int count() const { return _across.size(); }
  /// The number of this rank's team, from 0.
  int index() const { return _across.rank(); }
  const Comm& all() const { return _all; }
  const Comm& own() const { return _own; }
  /// The ranks that have this rank's place in their teams, in order of team.
  const Comm& across() const { return _across; }

  /// Calls `work`, which may be collective within this rank's team, and returns the error that the team has
  /// thrown together, if any. The other teams know nothing of that until `rethrow`.
  template <class Work>
  static std::optional<Failure> attempt(Work work) {
    try {
      work();
    } catch (const CollectiveError& error) {
      return error;
    }
    return {};
  }
  /// Throws on all ranks the error that `team` has, if any. Collective.
  void rethrow(int team, const std::optional<Failure>& error) const {
    _all.agree([&] {
      if (team == index() && error) throw Failure(*error);
    });
  }

 private:
  Owner<CommKind> _own_handle;
  Owner<CommKind> _across_handle;
  Comm _all;
  Comm _own;
  Comm _across;
};

}  // namespace temporank::parallel
