// Exchanges the values of one step's cut edges, by one non-blocking message with each rank that shares a
// contact in the step. If those are many, the values take two hops instead (relay.hpp).
//
// Every step has a pattern of its own, and a `PetscSF` for each is as fast only while steps are few. With
// 200,000 steps of one contact, a job then takes 5.5 times as long, and 16 times the memory.
#pragma once

#include "temporank/walk/relay.hpp"
#include "temporank/walk/steps.hpp"

namespace temporank::walk {

/// Holds the messages that are under way. Each `start` must be followed by `finish` before the buffers are
/// touched.
class Halo {
 public:
  explicit Halo(const parallel::Comm& comm) : _comm(comm), _relayed(comm) {}

  /// Starts to send one value for each slot of `sent`, and to receive one for each in `received`.
  template <class T>
  void start(const CutEdges& sent, const T* outbox, const CutEdges& received, T* inbox) {
    static_assert(std::is_trivially_copyable_v<T>);
    if (sent.relays != nullptr) return _relayed.start(sent, outbox, received, inbox, sizeof(T));
    if (!sent.messages.empty() || !received.messages.empty())
      start_bytes(sent, outbox, received, inbox, sizeof(T));
  }
  /// Whether `finish` would not wait. It also lets MPI move the messages on.
  bool arrived() {
    if (_relayed.under_way()) return _relayed.advance(false);
    int done = 1;
    if (!_requests.empty())
      MPI_Testall(static_cast<int>(_requests.size()), _requests.data(), &done, MPI_STATUSES_IGNORE);
    return done != 0;
  }
  /// Waits until all messages have been sent and received.
  void finish() {
    if (_relayed.under_way()) _relayed.advance(true);
    if (_requests.empty()) return;
    MPI_Waitall(static_cast<int>(_requests.size()), _requests.data(), MPI_STATUSES_IGNORE);
    _requests.clear();
  }

 private:
  void start_bytes(const CutEdges& sent, const void* outbox, const CutEdges& received, void* inbox,
                   std::size_t item);

  parallel::Comm _comm;
  std::vector<MPI_Request> _requests;
  RelayedExchange _relayed;
};

}  // namespace temporank::walk
