// A reduction over all ranks for any type that has an operator +.
#pragma once

#include <cstring>

#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

/// Describes MPI's datatypes to `Owner`.
struct TypeKind {
  using Handle = MPI_Datatype;
  static MPI_Datatype none() { return MPI_DATATYPE_NULL; }
  static void close(MPI_Datatype& type) { MPI_Type_free(&type); }
};

/// Returns the datatype of `count` consecutive elements.
inline Owner<TypeKind> contiguous_type(int count, MPI_Datatype element) {
  Owner<TypeKind> type;
  MPI_Type_contiguous(count, element, type.out());
  MPI_Type_commit(type.in_place());
  return type;
}

/// Owns the MPI type and operation for `T`, so that repeated reductions cost no set-up. The operator + must
/// be associative and commutative, up to rounding.
template <class T>
class Fold {
 public:
  Fold() : _type(contiguous_type(sizeof(T), MPI_BYTE)) {
    static_assert(std::is_trivially_copyable_v<T>);
    MPI_Op_create(add, 1, _operation.out());
  }

  /// The sum of all ranks' values, on every rank. Collective.
  T operator()(const Comm& comm, T value) const {
    if (comm.size() > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, _type, _operation, comm.handle());
    return value;
  }
  MPI_Datatype type() const { return _type; }
  MPI_Op operation() const { return _operation; }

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
