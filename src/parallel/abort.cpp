// Ends the job with `MPI_Abort`, or with `_Exit` if there is only one rank. Neither runs any destructor.
#include "temporank/parallel/abort.hpp"

#include <mpi.h>

#include <cstdio>
#include <cstdlib>

#include "temporank/base/error.hpp"
#include "temporank/base/partial_outputs.hpp"

namespace temporank::parallel {

void abort_job(std::string_view message) {
  static_cast<void>(
      std::fprintf(stderr, "temporank: error: %.*s\n", static_cast<int>(message.size()), message.data()));
  remove_partial_outputs();
  int ranks = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks > 1) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(Exit::failure));
  std::_Exit(static_cast<int>(Exit::failure));
}

}  // namespace temporank::parallel
