#include "temporank/parallel/overlap.hpp"

#include <gtest/gtest.h>

namespace temporank::test {
namespace {

// Rank 0 arrives only when each other rank has told it of its last step.
TEST(Overlap, RanksWorkUntilTheLastArrivesOrTheirWorkEnds) {
  const parallel::Comm comm(MPI_COMM_WORLD);
  for (int rank = 1; comm.root() && rank < comm.size(); ++rank)
    MPI_Recv(nullptr, 0, MPI_INT, rank, 0, comm.handle(), MPI_STATUS_IGNORE);
  int steps = 0;
  parallel::work_until_all_arrive(comm, [&] {
    if (comm.root()) return false;
    if (++steps == 100) MPI_Send(nullptr, 0, MPI_INT, 0, 0, comm.handle());
    return steps < 100;
  });
  EXPECT_EQ(steps, comm.root() ? 0 : 100);
}

}  // namespace
}  // namespace temporank::test
