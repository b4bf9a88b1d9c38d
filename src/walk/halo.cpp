// The plan of the relayed rounds, their two hops, and the direct exchange. In the hops a rank sends to itself
// like to any other, which spares the special cases. No message is longer than `message_bound()` bytes.
#include "temporank/walk/halo.hpp"

#include <algorithm>
#include <set>

#include "temporank/parallel/groups.hpp"

namespace temporank::walk {
namespace {

constexpr int first_hop_tag = 4;
constexpr int second_hop_tag = 5;
/// A message of more values than this takes longer for its bytes than for its latency.
constexpr std::size_t most_relayed_values = 256;

/// The messages of one round, on one rank or on all.
struct RoundMessages {
  std::size_t most_peers;  // of any rank
  std::size_t messages;
  std::size_t values;
};

RoundMessages messages_of(const Step& step) {
  return {std::max(step.out.messages.size(), step.in.messages.size()), step.out.messages.size(),
          step.out.size()};
}

/// Returns this rank's rounds that are to be relayed, with nothing to pass on yet. All ranks that send or
/// receive in a round choose alike. Collective.
RelayedRounds choose_rounds(const parallel::Comm& comm, const StepList& steps) {
  const auto least_peers = static_cast<std::size_t>(parallel::Grid(comm.size()).least_peers());
  bool has_many_peers = false;
  for (const Step& step : steps)
    has_many_peers = has_many_peers || messages_of(step).most_peers >= least_peers;
  if (!comm.any(has_many_peers)) return {};
  Buffer<std::int64_t> rounds;
  Buffer<RoundMessages> totals;
  for (const Step& step : steps) {
    if (messages_of(step).most_peers == 0) continue;
    rounds.push_back(step.snapshot);
    totals.push_back(messages_of(step));
  }
  totals = parallel::Groups(comm, rounds).combine(std::move(totals), [](RoundMessages a, RoundMessages b) {
    return RoundMessages{std::max(a.most_peers, b.most_peers), a.messages + b.messages, a.values + b.values};
  });
  RelayedRounds chosen;
  for (std::size_t k = 0; k < rounds.size(); ++k) {
    if (totals[k].most_peers >= least_peers && totals[k].values <= most_relayed_values * totals[k].messages)
      chosen.try_emplace(chosen.end(), rounds[k]);
  }
  return chosen;
}

/// Lists in `relays` of each round what this rank passes on when the steps' `side` sends. That may add
/// rounds. Collective.
void find_relays(const parallel::Comm& comm, const StepList& steps, CutEdges Step::*side,
                 std::vector<Relay> RoundRelays::*relays, RelayedRounds& rounds) {
  struct Announcement {
    std::int64_t round;
    Relay relay;
  };
  Buffer<Announcement> own;
  for (const Step& step : steps) {
    if (!rounds.contains(step.snapshot)) continue;
    std::uint32_t begin = 0;
    for (const Message& message : (step.*side).messages)
      own.push_back(
          {step.snapshot, {comm.rank(), message.peer, message.end - std::exchange(begin, message.end)}});
  }
  const parallel::Grid grid(comm.size());
  const parallel::Router router(
      comm, own.size(), [&](std::size_t k) { return grid.relay(comm.rank(), own[k].relay.destination); });
  for (const Announcement& one : router.send([&](std::size_t k) { return own[k]; }))
    (rounds[one.round].*relays).push_back(one.relay);
  for (auto& [round, lists] : rounds) {
    std::ranges::sort(lists.*relays, {},
                      [](const Relay& relay) { return std::pair(relay.source, relay.destination); });
    (lists.*relays).shrink_to_fit();
  }
}

/// Calls `post(peer, begin, bytes)` for the message of each peer in sorted `portions`, in parts of at most
/// `message_bound()` bytes.
template <class Portions, class Post>
void for_each_message(const Portions& portions, Post post) {
  std::size_t begin = 0;
  std::size_t end = 0;
  for (std::size_t k = 0; k < portions.size(); ++k) {
    end += portions[k].bytes;
    while (begin < end && (k + 1 == portions.size() || portions[k + 1].peer != portions[k].peer)) {
      const std::size_t bytes = std::min(parallel::message_bound(), end - begin);
      post(portions[k].peer, std::exchange(begin, begin + bytes), static_cast<int>(bytes));
    }
  }
}

template <class Portions>
void sort_portions(Portions& portions) {
  std::ranges::sort(portions, {}, [](const auto& portion) { return std::pair(portion.peer, portion.other); });
}

template <class Portions>
std::size_t total_bytes(const Portions& portions) {
  std::size_t bytes = 0;
  for (const auto& portion : portions) bytes += portion.bytes;
  return bytes;
}

/// Returns whether all `requests` are complete, and then forgets them.
bool complete(std::vector<MPI_Request>& requests, bool wait) {
  int done = 1;
  if (wait) {
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  } else {
    MPI_Testall(static_cast<int>(requests.size()), requests.data(), &done, MPI_STATUSES_IGNORE);
  }
  if (done != 0) requests.clear();
  return done != 0;
}

}  // namespace

void plan_relays(const parallel::Comm& comm, StepList& steps, bool directed) {
  if (!parallel::Grid(comm.size()).may_relay()) return;
  RelayedRounds rounds = choose_rounds(comm, steps);
  find_relays(comm, steps, &Step::out, &RoundRelays::out, rounds);
  if (directed) find_relays(comm, steps, &Step::in, &RoundRelays::in, rounds);
  steps.set_relays(std::move(rounds), directed);
}

std::int64_t count_messages(const parallel::Comm& comm, const CutEdges& cut) {
  if (cut.relays == nullptr) return count_of(cut.messages);
  const parallel::Grid grid(comm.size());
  std::set<int> first_hop{comm.rank()};
  std::set<int> second_hop{comm.rank()};
  for (const Message& message : cut.messages) first_hop.insert(grid.relay(comm.rank(), message.peer));
  for (const Relay& relay : *cut.relays) second_hop.insert(relay.destination);
  return count_of(first_hop) + count_of(second_hop) - 2;
}

/// Lists the messages of `cut` by the ranks that relay them.
void RelayedExchange::list_portions(const CutEdges& cut, bool outward, Portions& portions) const {
  portions.clear();
  std::size_t begin = 0;
  for (const Message& message : cut.messages) {
    const int peer =
        outward ? _grid.relay(_comm.rank(), message.peer) : _grid.relay(message.peer, _comm.rank());
    portions.push_back({peer, message.peer, begin, message.end * _item - begin});
    begin = message.end * _item;
  }
  sort_portions(portions);
}

/// Copies the sorted `portions` of `values` end to end into `message`, and sends each peer its part.
void RelayedExchange::send(const Portions& portions, const char* values, Buffer<char>& message, int tag) {
  char* out = scratch(message, total_bytes(portions));
  for (const Portion& portion : portions) out = std::copy_n(values + portion.begin, portion.bytes, out);
  for_each_message(portions, [&](int peer, std::size_t begin, int bytes) {
    MPI_Isend(message.data() + begin, bytes, MPI_BYTE, peer, tag, _comm.handle(), &_others.emplace_back());
  });
}

void RelayedExchange::receive(const Portions& portions, Buffer<char>& message, int tag,
                              std::vector<MPI_Request>& requests) const {
  char* in = scratch(message, total_bytes(portions));
  for_each_message(portions, [&](int peer, std::size_t begin, int bytes) {
    MPI_Irecv(in + begin, bytes, MPI_BYTE, peer, tag, _comm.handle(), &requests.emplace_back());
  });
}

void RelayedExchange::start(const CutEdges& sent, const void* outbox, const CutEdges& received, void* inbox,
                            std::size_t item) {
  _relays = sent.relays;
  _inbox = static_cast<char*>(inbox);
  _item = item;
  _forwarded = false;
  _passing.clear();
  std::size_t begin = 0;
  for (const Relay& relay : *_relays) {
    _passing.push_back({relay.source, relay.destination, begin, relay.count * item});
    begin += relay.count * item;
  }
  receive(_passing, _buffers[1], first_hop_tag, _first_hop);
  list_portions(received, false, _arriving);
  receive(_arriving, _buffers[3], second_hop_tag, _others);
  list_portions(sent, true, _own);
  send(_own, static_cast<const char*>(outbox), _buffers[0], first_hop_tag);
}

bool RelayedExchange::advance(bool wait) {
  if (!_forwarded) {
    if (!complete(_first_hop, wait)) return false;
    for (Portion& portion : _passing) std::swap(portion.peer, portion.other);
    sort_portions(_passing);
    send(_passing, _buffers[1].data(), _buffers[2], second_hop_tag);
    _forwarded = true;
  }
  if (!complete(_others, wait)) return false;
  const char* in = _buffers[3].data();
  for (const Portion& portion : _arriving)
    std::copy_n(std::exchange(in, in + portion.bytes), portion.bytes, _inbox + portion.begin);
  _relays = nullptr;
  return true;
}

void Halo::start_bytes(const CutEdges& sent, const void* outbox, const CutEdges& received, void* inbox,
                       std::size_t item) {
  constexpr int tag = 3;
  const std::size_t bound = parallel::message_bound();
  const auto for_each_part = [&](const CutEdges& cut, auto post) {
    std::size_t begin = 0;
    for (const Message& message : cut.messages) {
      while (begin < message.end * item) {
        const std::size_t bytes = std::min(bound, message.end * item - begin);
        post(begin, static_cast<int>(bytes), message.peer, &_requests.emplace_back());
        begin += bytes;
      }
    }
  };
  for_each_part(received, [&](std::size_t begin, int bytes, int peer, MPI_Request* request) {
    MPI_Irecv(static_cast<char*>(inbox) + begin, bytes, MPI_BYTE, peer, tag, _comm.handle(), request);
  });
  for_each_part(sent, [&](std::size_t begin, int bytes, int peer, MPI_Request* request) {
    MPI_Isend(static_cast<const char*>(outbox) + begin, bytes, MPI_BYTE, peer, tag, _comm.handle(), request);
  });
}

}  // namespace temporank::walk
