// A host program for system/test_shared_systems.py. Ranks 0 and 1 rank a network on a communicator of their
// own, and only rank 0 meets an error. The error handler of that communicator ends the job with the status 7.
#include <petscsys.h>

#include <cstdio>

#include "temporank/temporank.hpp"

namespace {

void end_job(MPI_Comm* comm, int* /*code*/, ...) {
  MPI_Abort(*comm, 7);
}

}  // namespace

int main(int argc, char** argv) {
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank / 2, 0, &part);
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_create_errhandler(end_job, &handler);
  MPI_Comm_set_errhandler(part, handler);
  if (rank == 0 && PetscOptionsSetValue(nullptr, "-temporank_ksp_type", "no_such_type") != 0) return 1;
  const std::vector<temporank::Contact> own{{0, "a", "b"}, {0, "b", "c"}, {1, "c", "d"}, {1, "a", "c"}};
  // Rank 2 runs first, and alone. It then waits, because Open MPI 4's mpirun may crash or hang if one rank
  // aborts while another finalises.
  if (rank < 2) MPI_Barrier(MPI_COMM_WORLD);
  try {
    const temporank::TempoRank ranked(part, own, {.solver = "gmres"});
    std::printf("rank %d converged: %d\n", rank, static_cast<int>(ranked.converged()));
    std::fflush(stdout);
  } catch (const temporank::Error&) {
    return 1;
  }
  if (rank == 2) MPI_Barrier(MPI_COMM_WORLD);
  MPI_Barrier(MPI_COMM_WORLD);
  return static_cast<int>(PetscFinalize());
}
