// Exchanges the values of one step's cut edges, directly or through relays.
//
// A rank usually sends one non-blocking message to each rank with which it shares a contact in the step.
// Every step has a pattern of its own, and a `PetscSF` for each is as fast only while steps are few. With
// 200,000 steps of one contact, a job then takes 5.5 times as long, and 16 times the memory.
//
// Long ties make every rank a peer of every other, and a hub makes one rank so. A round in which some rank
// has many small messages is relayed (parallel/grid.hpp). The counts are exchanged once, when the steps are
// built, so the messages hold only values.
#pragma once

#include <array>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/parallel/grid.hpp"
#include "temporank/walk/steps.hpp"

namespace temporank::walk {

/// Chooses the rounds to be relayed, and tells each step what to pass on. A rank that must pass values on in
/// a round without contacts of its own gets an empty step for that. Collective.
void plan_relays(const parallel::Comm& comm, StepList& steps, bool directed);

/// The number of messages that this rank sends to others when `cut` sends, in both hops.
std::int64_t count_messages(const parallel::Comm& comm, const CutEdges& cut);

/// One relayed exchange at a time. All ranks must start the same exchanges in the same order.
class RelayedExchange {
 public:
  explicit RelayedExchange(const parallel::Comm& comm) : _comm(comm), _grid(comm.size()) {}

  /// Starts the first hop. The arguments are those of `Halo::start`, and `item` is the size of a value.
  void start(const CutEdges& sent, const void* outbox, const CutEdges& received, void* inbox,
             std::size_t item);
  bool under_way() const { return _relays != nullptr; }
  /// Moves the exchange on, and returns whether it is complete. With `wait` it always is.
  bool advance(bool wait);

 private:
  /// The values of one pair of ranks. They travel in the message to or from `peer`, where they are in order
  /// of `other`.
  struct Portion {
    int peer;
    int other;
    std::size_t begin;  // in bytes, in the buffer that is not ordered so
    std::size_t bytes;
  };
  using Portions = std::vector<Portion>;

  void list_portions(const CutEdges& cut, bool outward, Portions& portions) const;
  void send(const Portions& portions, const char* values, Buffer<char>& message, int tag);
  void receive(const Portions& portions, Buffer<char>& message, int tag,
               std::vector<MPI_Request>& requests) const;

  parallel::Comm _comm;
  parallel::Grid _grid;
  const std::vector<Relay>* _relays = nullptr;
  char* _inbox = nullptr;
  std::size_t _item = 0;
  bool _forwarded = false;
  Portions _own;
  Portions _passing;
  Portions _arriving;
  std::array<Buffer<char>, 4> _buffers;  // what is sent and received in the first hop, and then in the second
  std::vector<MPI_Request> _first_hop;   // its receives
  std::vector<MPI_Request> _others;
};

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
