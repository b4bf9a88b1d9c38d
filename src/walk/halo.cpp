// The plan of the relayed rounds, their two hops, and the direct exchange. In the hops a rank sends to itself
// like to any other, which spares the special cases. No message is longer than `message_bound()` bytes.
#include "temporank/walk/halo.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "temporank/parallel/exchange.hpp"

namespace temporank::walk {
namespace {

constexpr int first_hop_tag = 4;
constexpr int second_hop_tag = 5;
/// A message of more values than this takes longer for its bytes than for its latency.
constexpr double most_relayed_values = 256;

int grid_columns(int ranks) {
  return static_cast<int>(std::ceil(std::sqrt(ranks)));
}

/// Returns the indices of this rank's steps that are to be relayed. They belong to the same rounds on all
/// ranks. Collective.
std::vector<std::size_t> choose_rounds(const parallel::Comm& comm, const StepList& steps,
                                       double least_peers) {
  // Rank 0 proposes the rounds in which it has many peers itself, so the list is much shorter than its
  // contacts.
  std::vector<std::int64_t> rounds;
  for (std::size_t k = 0; k < steps.size() && comm.root(); ++k) {
    if (4 * static_cast<double>(steps[k].out.messages.size()) >= least_peers)
      rounds.push_back(steps.snapshot(k));
  }
  rounds = comm.join(rounds);
  // Each round has three totals: the ranks with a step, their messages, and their values.
  std::vector<double> totals;
  for (const std::int64_t round : rounds) {
    const std::size_t index = steps.lower_bound(round);
    const bool has_step = index < steps.size() && steps.snapshot(index) == round;
    const CutEdges out = has_step ? steps[index].out : CutEdges{};
    totals.insert(totals.end(), {has_step ? 1.0 : 0.0, static_cast<double>(out.messages.size()),
                                 static_cast<double>(out.size())});
  }
  comm.reduce(std::span(totals), MPI_SUM);
  std::vector<std::size_t> chosen;
  for (std::size_t k = 0; k < rounds.size(); ++k) {
    const double messages = totals[3 * k + 1];
    if (totals[3 * k] == comm.size() && messages >= least_peers * comm.size() &&
        totals[3 * k + 2] <= most_relayed_values * messages)
      chosen.push_back(steps.lower_bound(rounds[k]));
  }
  return chosen;
}

/// Returns, for each chosen step, what this rank passes on when the step's `side` sends. Collective.
std::vector<std::vector<Relay>> find_relays(const parallel::Comm& comm, const StepList& steps,
                                            const std::vector<std::size_t>& chosen, CutEdges Step::*side) {
  struct Announcement {
    std::uint32_t round;  // an index into `chosen`
    Relay relay;
  };
  Buffer<Announcement> own;
  for (std::uint32_t round = 0; round < chosen.size(); ++round) {
    const Step step = steps[chosen[round]];
    std::uint32_t begin = 0;
    for (const Message& message : (step.*side).messages)
      own.push_back({round, {comm.rank(), message.peer, message.end - std::exchange(begin, message.end)}});
  }
  const parallel::Router router(comm, own.size(), [&](std::size_t k) {
    return relaying_rank(comm.size(), comm.rank(), own[k].relay.destination);
  });
  std::vector<std::vector<Relay>> relays(chosen.size());
  for (const Announcement& one : router.send([&](std::size_t k) { return own[k]; }))
    relays[one.round].push_back(one.relay);
  for (std::vector<Relay>& list : relays) {
    std::ranges::sort(list, {},
                      [](const Relay& relay) { return std::pair(relay.source, relay.destination); });
    list.shrink_to_fit();
  }
  return relays;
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

int relaying_rank(int ranks, int source, int destination) {
  const int columns = grid_columns(ranks);
  const int row = source / columns;
  const int in_own_row = row * columns + destination % columns;
  // The last row may lack that column. Each of its ranks then uses another of the full rows.
  return in_own_row < ranks ? in_own_row : source % columns % row * columns + destination % columns;
}

double least_relayed_peers(int ranks) {
  // The two hops take up to 2 (columns - 1) messages, and the second adds its latency.
  return std::max(16.0, 2.5 * (grid_columns(ranks) - 1));
}

void plan_relays(const parallel::Comm& comm, StepList& steps, bool directed, double least_peers) {
  if (comm.size() - 1 < least_peers) return;
  const std::vector<std::size_t> chosen = choose_rounds(comm, steps, least_peers);
  std::vector<std::vector<Relay>> out = find_relays(comm, steps, chosen, &Step::out);
  std::vector<std::vector<Relay>> in = directed ? find_relays(comm, steps, chosen, &Step::in) : out;
  for (std::size_t k = 0; k < chosen.size(); ++k)
    steps.set_relays(chosen[k], std::move(out[k]), std::move(in[k]));
}

std::int64_t count_messages(const parallel::Comm& comm, const CutEdges& cut) {
  if (cut.relays == nullptr) return count_of(cut.messages);
  std::set<int> first_hop{comm.rank()};
  std::set<int> second_hop{comm.rank()};
  for (const Message& message : cut.messages)
    first_hop.insert(relaying_rank(comm.size(), comm.rank(), message.peer));
  for (const Relay& relay : *cut.relays) second_hop.insert(relay.destination);
  return count_of(first_hop) + count_of(second_hop) - 2;
}

/// Lists the messages of `cut` by the ranks that relay them.
void RelayedExchange::list_portions(const CutEdges& cut, bool outward, Portions& portions) const {
  portions.clear();
  std::size_t begin = 0;
  for (const Message& message : cut.messages) {
    const int peer = outward ? relaying_rank(_comm.size(), _comm.rank(), message.peer)
                             : relaying_rank(_comm.size(), message.peer, _comm.rank());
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
