// The collectives of `Comm` that are not templates.
#include "temporank/parallel/comm.hpp"

#include <climits>

namespace temporank::parallel {

Comm::Comm(MPI_Comm handle) : _handle(handle) {
  MPI_Comm_rank(handle, &_rank);
  MPI_Comm_size(handle, &_size);
}

std::int64_t Comm::sum_before(std::int64_t value) const {
  std::int64_t before = 0;
  MPI_Exscan(&value, &before, 1, MPI_INT64_T, MPI_SUM, _handle);
  return root() ? 0 : before;  // MPI leaves the result on rank 0 undefined.
}

void Comm::join_bytes(const void* mine, void* all, const std::vector<std::int64_t>& counts,
                      std::size_t item_size) const {
  std::vector<int> sizes;
  std::vector<int> starts;
  std::size_t total = 0;
  for (const std::int64_t count : counts) {
    starts.push_back(static_cast<int>(total));
    sizes.push_back(static_cast<int>(static_cast<std::size_t>(count) * item_size));
    total += static_cast<std::size_t>(count) * item_size;
    if (total > INT_MAX)
      reject_together("a list that every rank must hold exceeds 2 GB; use fewer files, snapshots or ranks");
  }
  MPI_Allgatherv(mine, sizes[static_cast<std::size_t>(_rank)], MPI_BYTE, all, sizes.data(), starts.data(),
                 MPI_BYTE, _handle);
}

std::vector<std::string> Comm::join(const std::vector<std::string>& mine) const {
  std::vector<char> bytes;
  std::vector<std::size_t> lengths;
  for (const std::string& text : mine) {
    bytes.insert(bytes.end(), text.begin(), text.end());
    lengths.push_back(text.size());
  }
  bytes = join(bytes);
  std::vector<std::string> all;
  const char* next = bytes.data();
  for (const std::size_t length : join(lengths)) {
    all.emplace_back(next, next + length);
    next += length;
  }
  return all;
}

std::string Comm::pick(std::string text, std::int64_t priority) const {
  broadcast(text, static_cast<int>(min<std::int64_t>(priority == max(priority) ? _rank : _size)));
  return text;
}

void Comm::broadcast(std::string& text, int from) const {
  std::size_t length = text.size();
  broadcast(length, from);
  text.resize(length);
  MPI_Bcast(text.data(), static_cast<int>(length), MPI_BYTE, from, _handle);
}

void Comm::throw_first_failure(const std::optional<Failure>& failure) const {
  const int first = static_cast<int>(min<std::int64_t>(failure ? _rank : _size));
  if (first == _size) return;
  Exit status = failure ? failure->status() : Exit::failure;
  std::string message = failure ? failure->message() : "";
  broadcast(status, first);
  broadcast(message, first);
  throw CollectiveError(status, message);
}

int Comm::ranks_on_this_host() const {
  Owner<CommKind> host;
  MPI_Comm_split_type(_handle, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, host.out());
  return Comm(host).size();
}

}  // namespace temporank::parallel
