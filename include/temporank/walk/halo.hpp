// Exchanges the values of one step's cut edges, by one non-blocking message with each rank that shares a
// contact in the step.
//
// Every step has a pattern of its own, and a `PetscSF` for each is as fast only while steps are few. With
// 200,000 steps of one contact, a job then takes 5.5 times as long, and 16 times the memory.
#pragma once

#include "temporank/walk/steps.hpp"

namespace temporank::walk {

/// Holds the messages that are under way. Each `start` must be followed by `finish` before the buffers are
/// touched.
class Halo {
 public:
  explicit Halo(const parallel::Comm& comm) : _comm(comm) {}

  /// Starts to send one value for each slot of `sent`, and to receive one for each in `received`.
  template <class T>
  void start(const CutEdges& sent, const T* outbox, const CutEdges& received, T* inbox) {
    static_assert(std::is_trivially_copyable_v<T>);
    if (!sent.messages.empty() || !received.messages.empty())
      start_bytes(sent, outbox, received, inbox, sizeof(T));
  }
  /// Whether `finish` would not wait. It also lets MPI move the messages on.
  bool arrived() {
    int done = 1;
    if (!_requests.empty())
      MPI_Testall(static_cast<int>(_requests.size()), _requests.data(), &done, MPI_STATUSES_IGNORE);
    return done != 0;
  }
  /// Waits until all messages have been sent and received.
  void finish() {
    if (_requests.empty()) return;
    MPI_Waitall(static_cast<int>(_requests.size()), _requests.data(), MPI_STATUSES_IGNORE);
    _requests.clear();
  }

 private:
  void start_bytes(const CutEdges& sent, const void* outbox, const CutEdges& received, void* inbox,
                   std::size_t item);

  parallel::Comm _comm;
  std::vector<MPI_Request> _requests;
};

}  // namespace temporank::walk
