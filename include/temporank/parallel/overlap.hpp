// Lets a rank work while it waits for the others.
#pragma once

#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

/// Calls `step` again and again, until all ranks have come here, or until it returns false, after which this
/// rank just waits. A step must not use `comm`, nor throw a `Failure`. Collective.
template <class Step>
void work_until_all_arrive(const Comm& comm, Step step) {
  if (comm.size() == 1) return;
  // A rank that has arrived may be in the middle of a long step. The second barrier lets the others work
  // during that too.
  bool has_work = true;
  for (int barriers = 0; barriers < 2; ++barriers) {
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(comm.handle(), &barrier);
    for (int passed = 0; MPI_Test(&barrier, &passed, MPI_STATUS_IGNORE) == MPI_SUCCESS && passed == 0;)
      has_work = has_work && step();
  }
}

}  // namespace temporank::parallel
