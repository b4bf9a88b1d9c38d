// Runs the tests on all ranks. With `--file=walk/walk_test.cpp` it runs those of that source file only.
//
// A test that returned early on one rank would leave the others waiting in a collective call. Tests therefore
// use EXPECT, and ASSERT only for values that are equal on all ranks.
#include <gtest/gtest.h>
#include <slepcsys.h>

#include "support/support.hpp"
#include "temporank/cli/process.hpp"

namespace {

/// Replaces the usual output on all ranks but the first, so that they print only their failures.
class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    fmt::print("rank {}: {}:{}: {}\n", temporank::test::world().rank(),
               result.file_name() != nullptr ? result.file_name() : "", result.line_number(),
               result.summary());
  }
};

/// A GoogleTest filter for all tests that are defined in `file`, whatever their suites.
std::string filter_for(const std::string& file) {
  const testing::UnitTest& all = *testing::UnitTest::GetInstance();
  std::string filter;
  for (int s = 0; s < all.total_test_suite_count(); ++s) {
    const testing::TestSuite& suite = *all.GetTestSuite(s);
    for (int t = 0; t < suite.total_test_count(); ++t) {
      const testing::TestInfo& test = *suite.GetTestInfo(t);
      if (std::string_view(test.file()).ends_with("tests/" + file))
        filter += fmt::format("{}.{}:", suite.name(), test.name());
    }
  }
  return filter;
}

}  // namespace

int main(int argc, char** argv) {
  setenv("RC_PARAMS", "seed=1 max_success=150", 0);
  temporank::cli::prepare_process();
  testing::InitGoogleTest(&argc, argv);
  if (const std::string last = argv[argc - 1]; last.starts_with("--file=")) {
    GTEST_FLAG_SET(filter, filter_for(last.substr(last.find('=') + 1)));
    argv[--argc] = nullptr;
  }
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
