// A typed wrapper of an MPI communicator, with the few collectives that the program needs, and `Fold`, which
// reduces values of any type.
//
// `Comm::agree` turns an error on one rank into an error on all, so that bad input ends in one message and
// not in a hang. Every method that communicates is collective. For large data, see exchange.hpp.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"

namespace temporank::parallel {

/// An MPI communicator. It does not own its handle, and is cheap to copy.
class Comm {
 public:
  explicit Comm(MPI_Comm handle);
  MPI_Comm handle() const { return _handle; }
  int rank() const { return _rank; }
  int size() const { return _size; }
  /// Whether this is rank 0, which does the printing and other work that is done only once.
  bool root() const { return _rank == 0; }

  /// Reduces `values` element by element, in place, and gives every rank the result.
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
  /// The sum of `value` over the lower ranks, which is 0 on rank 0.
  std::int64_t sum_before(std::int64_t value) const;
  void barrier() const { MPI_Barrier(_handle); }

  /// Returns every rank's `value`, in rank order, on every rank.
  template <class T>
  std::vector<T> gather(const T& value) const {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<T> all(static_cast<std::size_t>(_size));
    MPI_Allgather(&value, sizeof(T), MPI_BYTE, all.data(), sizeof(T), MPI_BYTE, _handle);
    return all;
  }
  /// Joins the lists of all ranks in rank order, and returns the result on every rank. It is meant for short
  /// lists, and refuses a result of over 2 GB.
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
  /// Returns on all ranks the text of the lowest rank whose `priority` is the highest.
  std::string pick(std::string text, std::int64_t priority) const;
  void broadcast(std::string& text, int from = 0) const;
  template <class T>
  void broadcast(T& value, int from = 0) const {
    static_assert(std::is_trivially_copyable_v<T>);
    MPI_Bcast(&value, sizeof(T), MPI_BYTE, from, _handle);
  }

  /// Calls `work`, which must not communicate. If it throws a `Failure` on any rank, all ranks throw that of
  /// the lowest such rank, as a `CollectiveError`.
  template <class Work>
  void agree(Work&& work) const {
    std::optional<Failure> failure;
    try {
      work();
    } catch (const Failure& caught) {
      failure = caught;
    }
    throw_first_failure(failure);
  }
  /// Like `agree`, but only rank 0 calls `work`.
  template <class Work>
  void on_root(Work&& work) const {
    agree([&] {
      if (root()) work();
    });
  }

  /// The first item of `rank` when `total` items are split evenly among the ranks. It is total * rank / size,
  /// computed so that the product cannot overflow. Not collective.
  std::int64_t share_start(std::int64_t total, int rank) const {
    return total / _size * rank + total % _size * rank / _size;
  }
  /// The number of ranks that share this rank's memory, itself included.
  int ranks_on_this_host() const;

 private:
  template <class T>
  T reduced(T value, MPI_Op op) const {
    reduce(std::span<T>(&value, 1), op);
    return value;
  }
  /// Gathers `counts[p]` items of `item_size` bytes from each rank p into `all`.
  void join_bytes(const void* mine, void* all, const std::vector<std::int64_t>& counts,
                  std::size_t item_size) const;
  /// Throws on all ranks the failure of the lowest rank that has one. If no rank has one, it returns.
  void throw_first_failure(const std::optional<Failure>& failure) const;

  MPI_Comm _handle;
  int _rank = 0;
  int _size = 1;
};

/// Describes communicators to `Owner`.
struct CommKind {
  using Handle = MPI_Comm;
  static MPI_Comm none() { return MPI_COMM_NULL; }
  static void close(MPI_Comm& comm) { MPI_Comm_free(&comm); }
};

/// Describes MPI's datatypes to `Owner`.
struct TypeKind {
  using Handle = MPI_Datatype;
  static MPI_Datatype none() { return MPI_DATATYPE_NULL; }
  static void close(MPI_Datatype& type) { MPI_Type_free(&type); }
};

/// A reduction over all ranks for any type whose operator + is associative and commutative, up to rounding.
/// It owns the MPI type and operation, so that repeated reductions cost no set-up.
template <class T>
class Fold {
 public:
  Fold() {
    static_assert(std::is_trivially_copyable_v<T>);
    MPI_Type_contiguous(sizeof(T), MPI_BYTE, _type.out());
    MPI_Type_commit(_type.in_place());
    MPI_Op_create(add, 1, _operation.out());
  }

  /// The sum of all ranks' values, on every rank. Collective.
  T operator()(const Comm& comm, T value) const {
    if (comm.size() > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, _type, _operation, comm.handle());
    return value;
  }

 private:
  struct OperationKind {
    using Handle = MPI_Op;
    static MPI_Op none() { return MPI_OP_NULL; }
    static void close(MPI_Op& operation) { MPI_Op_free(&operation); }
  };

  /// MPI's buffers need not be aligned for `T`, so the values are copied.
  // NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature.
  static void add(void* in, void* in_out, int* count, MPI_Datatype* /*type*/) {
    for (std::size_t offset = 0; offset < *count * sizeof(T); offset += sizeof(T)) {
      T a;
      T b;
      std::memcpy(&a, static_cast<char*>(in) + offset, sizeof(T));
      std::memcpy(&b, static_cast<char*>(in_out) + offset, sizeof(T));
      b = a + b;
      std::memcpy(static_cast<char*>(in_out) + offset, &b, sizeof(T));
    }
  }

  Owner<TypeKind> _type;
  Owner<OperationKind> _operation;
};

}  // namespace temporank::parallel
