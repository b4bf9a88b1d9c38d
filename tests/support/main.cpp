// Runs the tests on all ranks. A test must not leave early on one rank alone, so they use EXPECT, not ASSERT.
#include <gtest/gtest.h>
#include <slepcsys.h>

#include "support/support.hpp"
#include "temporank/cli/process.hpp"

namespace {

/// The other ranks speak only of failures.
class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    fmt::print("rank {}: {}:{}: {}\n", temporank::test::world().rank(),
               result.file_name() != nullptr ? result.file_name() : "", result.line_number(),
               result.summary());
  }
};

}  // namespace

int main(int argc, char** argv) {
  setenv("RC_PARAMS", "seed=1 max_success=150", 0);
  temporank::cli::prepare_process();
  testing::InitGoogleTest(&argc, argv);
  temporank::linalg::check(SlepcInitialize(&argc, &argv, nullptr, nullptr));
  const temporank::parallel::Comm comm = temporank::test::world();
  if (!comm.root()) {
    testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailurePrinter);
  }
  const bool failed =
      comm.any(RUN_ALL_TESTS() != 0 || testing::UnitTest::GetInstance()->test_to_run_count() == 0);
  temporank::linalg::check(SlepcFinalize());
  return failed ? 1 : 0;
}
