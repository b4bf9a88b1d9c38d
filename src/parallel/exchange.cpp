// The point-to-point messages behind the exchanges, and the counting sort of the router.
#include "temporank/parallel/exchange.hpp"

#include <cstring>
#include <limits>
#include <stdexcept>

namespace temporank::parallel {

std::size_t& message_bound() {
  static std::size_t bound = std::size_t{1} << 28U;
  return bound;
}

Counts transpose(const Comm& comm, const Counts& sent) {
  Counts received(sent.size());
  MPI_Alltoall(sent.data(), 1, MPI_UINT64_T, received.data(), 1, MPI_UINT64_T, comm.handle());
  return received;
}

void exchange_bytes(const Comm& comm, const void* send, const Counts& sent, void* receive,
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
  // With few ranks, each increment of a counter waits for the one before. So the counters are stepped through
  // only once, and each item remembers how many with its destination came before it.
  Buffer<std::uint32_t> earlier(_count);
  for (std::size_t k = 0; k < _count; ++k) earlier[k] = static_cast<std::uint32_t>(_sent[_positions[k]]++);
  Counts starts(_sent.size());
  std::exclusive_scan(_sent.begin(), _sent.end(), starts.begin(), std::size_t{0});
  for (std::size_t k = 0; k < _count; ++k)
    _positions[k] = static_cast<std::uint32_t>(starts[_positions[k]]) + earlier[k];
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
