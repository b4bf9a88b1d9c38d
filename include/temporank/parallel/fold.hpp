// A reduction over all ranks for any type that has an operator +.
#pragma once

#include <cstring>

#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

/// Owns the MPI type and operation for `T`, so that repeated reductions cost no set-up. The operator + must
/// be associative and commutative, up to rounding.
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
  struct TypeKind {
    using Handle = MPI_Datatype;
    static MPI_Datatype none() { return MPI_DATATYPE_NULL; }
    static void close(MPI_Datatype& type) { MPI_Type_free(&type); }
  };
  struct OperationKind {
    using Handle = MPI_Op;
    static MPI_Op none() { return MPI_OP_NULL; }
    static void close(MPI_Op& operation) { MPI_Op_free(&operation); }
  };

  /// MPI's buffers need not be aligned for `T`, so the values are copied. There is one value in each.
  static void add(void* in, void* in_out, int* /*count*/, MPI_Datatype* /*type*/) {
    T a;
    T b;
    std::memcpy(&a, in, sizeof(T));
    std::memcpy(&b, in_out, sizeof(T));
    b = a + b;
    std::memcpy(in_out, &b, sizeof(T));
  }

  Owner<TypeKind> _type;
  Owner<OperationKind> _operation;
};

}  // namespace temporank::parallel
