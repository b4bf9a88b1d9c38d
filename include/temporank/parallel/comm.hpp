// A communicator with the few collectives that the program needs. Every method that talks is collective.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "temporank/base/error.hpp"

namespace temporank::parallel {

/// Does not own its handle; cheap to copy.
class Comm {
 public:
  explicit Comm(MPI_Comm handle);
  MPI_Comm handle() const { return _handle; }
  int rank() const { return _rank; }
  int size() const { return _size; }
  bool root() const { return _rank == 0; }

  template <class T>
  void reduce(std::span<T> values, MPI_Op op) const {
    static_assert(sizeof(T) == 8, "reductions are 64-bit");
    MPI_Datatype type = std::is_floating_point_v<T> ? MPI_DOUBLE
                        : std::is_signed_v<T>       ? MPI_INT64_T
                                                    : MPI_UINT64_T;
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), type, op, _handle);
  }
  template <class T>
  T sum(T value) const {
    return reduced(value, MPI_SUM);
  }
  template <class T>
  T max(T value) const {
    return reduced(value, MPI_MAX);
  }
  template <class T>
  T min(T value) const {
    return reduced(value, MPI_MIN);
  }
  bool any(bool value) const { return max<std::int64_t>(value ? 1 : 0) != 0; }
  /// The sum over lower ranks.
  std::int64_t sum_before(std::int64_t value) const;
  void barrier() const { MPI_Barrier(_handle); }

  template <class T>
  std::vector<T> gather(const T& value) const {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<T> all(static_cast<std::size_t>(_size));
    MPI_Allgather(&value, sizeof(T), MPI_BYTE, all.data(), sizeof(T), MPI_BYTE, _handle);
    return all;
  }
  /// Every rank's short list, joined in rank order, on every rank.
  template <class T>
  std::vector<T> join(const std::vector<T>& mine) const {
    static_assert(std::is_trivially_copyable_v<T>);
    const std::vector<std::int64_t> counts = gather(static_cast<std::int64_t>(mine.size()));
    std::int64_t total = 0;
    for (const std::int64_t count : counts) total += count;
    std::vector<T> all(static_cast<std::size_t>(total));
    join_bytes(mine.data(), all.data(), counts, sizeof(T));
    return all;
  }
  std::vector<std::string> join(const std::vector<std::string>& mine) const;
  void broadcast(std::string& text, int from = 0) const;
  template <class T>
  void broadcast(T& value, int from = 0) const {
    static_assert(std::is_trivially_copyable_v<T>);
    MPI_Bcast(&value, sizeof(T), MPI_BYTE, from, _handle);
  }

  /// Runs rank-local `work`. If it throws a `Failure` anywhere, all ranks throw the lowest rank's.
  template <class Work>
  void agree(Work&& work) const {
    std::optional<Failure> failure;
    try {
      work();
    } catch (const Failure& caught) {
      failure = caught;
    }
    raise(failure);
  }
  template <class Work>
  void on_root(Work&& work) const {
    agree([&] {
      if (root()) work();
    });
  }
  void raise(const std::optional<Failure>& failure) const;

  /// Where `rank` starts when `total` items are split evenly.
  std::int64_t share_start(std::int64_t total, int rank) const {
    return total / _size * rank + total % _size * rank / _size;
  }
  int ranks_on_this_host() const;

 private:
  template <class T>
  T reduced(T value, MPI_Op op) const {
    reduce(std::span<T>(&value, 1), op);
    return value;
  }
  void join_bytes(const void* mine, void* all, const std::vector<std::int64_t>& counts,
                  std::size_t item) const;

  MPI_Comm _handle;
  int _rank = 0;
  int _size = 1;
};

}  // namespace temporank::parallel
