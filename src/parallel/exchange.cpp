// The point-to-point messages behind the exchanges, their relays, and the counting sort of the router.
#include "temporank/parallel/exchange.hpp"

#include <cstring>
#include <limits>
#include <stdexcept>

namespace temporank::parallel {
namespace {

/// Does what `exchange_bytes` does, with one message for each peer.
void exchange_directly(const Comm& comm, const void* send, const Counts& sent, void* receive,
                       const Counts& received, std::size_t item) {
  constexpr int tag = 1;
  const std::size_t bound = message_bound();
  std::vector<MPI_Request> requests;
  // Both ends of a message know its length, so they split it alike without having to agree.
  for (std::size_t done = 0; done == 0 || !requests.empty(); done += bound) {
    requests.clear();
    const char* from = static_cast<const char*>(send);
    char* to = static_cast<char*>(receive);
    for (int peer = 0; peer < comm.size(); ++peer) {
      const std::size_t out = sent[static_cast<std::size_t>(peer)] * item;
      const std::size_t in = received[static_cast<std::size_t>(peer)] * item;
      if (peer == comm.rank()) {
        if (done == 0 && out > 0) std::memcpy(to, from, out);
      } else {
        if (in > done) {
          MPI_Irecv(to + done, static_cast<int>(std::min(bound, in - done)), MPI_BYTE, peer, tag,
                    comm.handle(), &requests.emplace_back());
        }
        if (out > done) {
          MPI_Isend(from + done, static_cast<int>(std::min(bound, out - done)), MPI_BYTE, peer, tag,
                    comm.handle(), &requests.emplace_back());
        }
      }
      from += out;
      to += in;
    }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }
}

/// Where each of consecutive parts of these sizes starts.
Counts starts_of(Counts sizes) {
  std::exclusive_scan(sizes.begin(), sizes.end(), sizes.begin(), std::size_t{0});
  return sizes;
}

/// The two hops of one exchange. This rank passes on a portion for each of its sources, which are mostly the
/// ranks of its row, and each rank of its column. A list of their sizes is in that order.
class TwoHops {
 public:
  explicit TwoHops(const Comm& comm) : _comm(comm), _grid(comm.size()) {
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (_grid.relay(rank, comm.rank()) == comm.rank()) _sources.push_back(rank);
      if (rank % _grid.columns() == comm.rank() % _grid.columns()) _column.push_back(rank);
    }
  }

  /// Sends one count to each rank.
  void transpose(const Counts& sent, Counts& received) const {
    const Counts ones(sent.size(), 1);
    second_hop(first_hop(sent.data(), ones, single_items(), sizeof(sent[0])), single_items(), received.data(),
               ones, sizeof(sent[0]));
  }
  /// The relays first learn the sizes of their portions, by a hop of its own.
  void exchange(const void* send, const Counts& sent, void* receive, const Counts& received,
                std::size_t item) const {
    Counts passing = single_items();
    const Buffer<char> sizes = first_hop(sent.data(), Counts(sent.size(), 1), passing, sizeof(sent[0]));
    std::memcpy(passing.data(), sizes.data(), sizes.size());
    second_hop(first_hop(send, sent, passing, item), passing, receive, received, item);
  }

 private:
  Counts single_items() const {
    Counts ones(_sources.size() * _column.size(), 1);
    return ones;
  }

  Buffer<char> first_hop(const void* send, const Counts& sent, const Counts& passing,
                         std::size_t item) const {
    Counts incoming(sent.size(), 0);
    for (std::size_t k = 0; k < passing.size(); ++k) incoming[_sources[k / _column.size()]] += passing[k];
    const auto relay = [&](std::size_t to) { return _grid.relay(_comm.rank(), static_cast<int>(to)); };
    return hop(static_cast<const char*>(send), sent, relay, incoming, item);
  }

  void second_hop(Buffer<char> portions, const Counts& passing, void* receive, const Counts& received,
                  std::size_t item) const {
    const auto relay = [&](std::size_t from) { return _grid.relay(static_cast<int>(from), _comm.rank()); };
    Counts incoming(received.size(), 0);
    for (std::size_t from = 0; from < received.size(); ++from) incoming[relay(from)] += received[from];
    portions = hop(
        portions.data(), passing, [&](std::size_t k) { return _column[k % _column.size()]; }, incoming, item);
    Counts next = starts_of(incoming);
    char* out = static_cast<char*>(receive);
    for (std::size_t from = 0; from < received.size(); ++from) {
      out = std::copy_n(portions.data() + item * next[relay(from)], item * received[from], out);
      next[relay(from)] += received[from];
    }
  }

  /// Sends consecutive portions of `items`, the k-th to the rank `peer(k)`, and returns what arrives.
  template <class Peer>
  Buffer<char> hop(const char* items, const Counts& sizes, Peer peer, const Counts& incoming,
                   std::size_t item) const {
    Counts outgoing(incoming.size(), 0);
    for (std::size_t k = 0; k < sizes.size(); ++k) outgoing[peer(k)] += sizes[k];
    Counts next = starts_of(outgoing);
    Buffer<char> grouped(item * total_of(outgoing));
    for (std::size_t k = 0; k < sizes.size(); items += item * sizes[k++]) {
      std::copy_n(items, item * sizes[k], grouped.data() + item * next[peer(k)]);
      next[peer(k)] += sizes[k];
    }
    Buffer<char> arrived(item * total_of(incoming));
    exchange_directly(_comm, grouped.data(), outgoing, arrived.data(), incoming, item);
    return arrived;
  }

  const Comm& _comm;
  Grid _grid;
  std::vector<int> _sources;
  std::vector<int> _column;
};

/// Whether these messages are so many, and so short, that they should be relayed.
bool are_many_and_short(const Grid& grid, const Counts& counts, std::size_t item) {
  constexpr std::size_t most_mean_bytes = 1U << 15U;
  const std::size_t peers = counts.size() - static_cast<std::size_t>(std::ranges::count(counts, 0U));
  return peers >= static_cast<std::size_t>(grid.least_peers()) &&
         item * total_of(counts) <= peers * most_mean_bytes;
}

}  // namespace

std::size_t& message_bound() {
  static std::size_t bound = std::size_t{1} << 28U;
  return bound;
}

Counts transpose(const Comm& comm, const Counts& sent) {
  Counts received(sent.size());
  if (Grid(comm.size()).may_relay()) {
    TwoHops(comm).transpose(sent, received);
  } else {
    MPI_Alltoall(sent.data(), 1, MPI_UINT64_T, received.data(), 1, MPI_UINT64_T, comm.handle());
  }
  return received;
}

void exchange_bytes(const Comm& comm, const void* send, const Counts& sent, void* receive,
                    const Counts& received, std::size_t item) {
  const Grid grid(comm.size());
  if (grid.may_relay() &&
      comm.any(are_many_and_short(grid, sent, item) || are_many_and_short(grid, received, item))) {
    TwoHops(comm).exchange(send, sent, receive, received, item);
  } else {
    exchange_directly(comm, send, sent, receive, received, item);
  }
}

Texts exchange_texts(const Comm& comm, Buffer<char> bytes, const Counts& sent,
                     std::span<const std::uint32_t> received_lengths) {
  Buffer<std::uint64_t> ends(received_lengths.size());
  std::inclusive_scan(received_lengths.begin(), received_lengths.end(), ends.begin(), std::plus<>(),
                      std::uint64_t{0});
  return {exchange(comm, std::move(bytes), sent, transpose(comm, sent)), std::move(ends)};
}

Texts Router::reply(const Texts& answers) const {
  if (_comm.size() == 1) return answers;
  Buffer<std::uint32_t> lengths(answers.size());
  Counts bytes(_received.size(), 0);
  for (std::size_t rank = 0, k = 0; rank < bytes.size(); ++rank) {
    for (const std::size_t end = k + _received[rank]; k < end; ++k)
      bytes[rank] += lengths[k] = static_cast<std::uint32_t>(answers[k].size());
  }
  return exchange_texts(_comm, answers.bytes(), bytes, exchange(_comm, std::move(lengths), _received, _sent))
      .in_order(_positions);
}

void Router::place_items() {
  if (_count > std::numeric_limits<std::uint32_t>::max()) {
    throw std::length_error("one rank holds over 2^32 items of one exchange; use more ranks");
  }
  // With few ranks, each increment of a counter waits for the one before. So each quarter of the items has
  // counters of its own, and the quarters are counted side by side. The last also takes the items left over.
  constexpr std::size_t parts = 4;
  const std::size_t length = _count / parts;
  std::uint32_t* positions = _positions.data();
  Buffer<std::uint32_t> counters(parts * _sent.size(), 0);
  Buffer<std::uint32_t> earlier(_count);  // the items of the same part and destination before this one
  for (std::size_t k = 0; k < length; ++k) {
    std::array<std::size_t, parts> counter{};
    for (std::size_t part = 0; part < parts; ++part)
      counter[part] = parts * positions[part * length + k] + part;
    for (std::size_t part = 0; part < parts; ++part) earlier[part * length + k] = counters[counter[part]]++;
  }
  for (std::size_t k = parts * length; k < _count; ++k)
    earlier[k] = counters[parts * positions[k] + parts - 1]++;
  for (std::size_t k = 0; k < counters.size(); ++k) _sent[k / parts] += counters[k];
  std::exclusive_scan(counters.begin(), counters.end(), counters.begin(), std::uint32_t{0});
  for (std::size_t part = 0, k = 0; part < parts; ++part) {
    for (const std::size_t end = part + 1 == parts ? _count : k + length; k < end; ++k)
      positions[k] = counters[parts * positions[k] + part] + earlier[k];
  }
}

void stream_to_root(const Comm& comm, const std::function<void(std::string&)>& more,
                    const std::function<void(std::string_view)>& take) {
  constexpr int tag = 2;
  std::string chunk;
  do {
    chunk.clear();
    more(chunk);
    if (comm.root()) take(chunk);
    // The send is synchronous, so that rank 0 never holds more than one chunk from another rank.
    if (!comm.root())
      MPI_Ssend(chunk.data(), static_cast<int>(chunk.size()), MPI_BYTE, 0, tag, comm.handle());
  } while (!chunk.empty());
  // Rank 0 has had its own chunks, and takes those of the others in order. An empty chunk ends each one.
  for (int from = 1; comm.root() && from < comm.size(); from += chunk.empty() ? 1 : 0) {
    MPI_Status status;
    int size = 0;
    MPI_Probe(from, tag, comm.handle(), &status);
    MPI_Get_count(&status, MPI_BYTE, &size);
    chunk.resize(static_cast<std::size_t>(size));
    MPI_Recv(chunk.data(), size, MPI_BYTE, from, tag, comm.handle(), MPI_STATUS_IGNORE);
    take(chunk);
  }
}

}  // namespace temporank::parallel
