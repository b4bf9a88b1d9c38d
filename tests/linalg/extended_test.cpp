#include "temporank/linalg/extended.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Extended, KeepsWhatDoublesWouldLose) {
  const linalg::Extended tiny = linalg::power_of_two(-100'000, 0);
  EXPECT_EQ(static_cast<double>(tiny), 0);
  EXPECT_DOUBLE_EQ(static_cast<double>((tiny * 3.0 + tiny) / linalg::power_of_two(-100'001, 0)), 8);
  EXPECT_DOUBLE_EQ(static_cast<double>(linalg::Extended(1e-200) * 1e100 + linalg::Extended(1e-101)),
                   1.1e-100);
  EXPECT_DOUBLE_EQ(static_cast<double>(linalg::WideDouble(1e-50) + linalg::WideDouble(-3e-50)), -2e-50);
}

TEST(Extended, ItsErrorBoundCoversTheRoundingAndLittleMore) {
  constexpr int terms = 30'000;
  const linalg::Extended part = linalg::Extended(1) / linalg::Extended(terms);
  linalg::Extended sum;
  for (int k = 0; k < terms; ++k) sum += part;
  const linalg::Bounded one = sum.narrow();
  EXPECT_NE(one.value, 1);
  EXPECT_LE(std::abs(one.value - 1), one.error);
  EXPECT_LT(one.error, terms * linalg::Bounded::roundoff);
  EXPECT_GE(
      (linalg::Extended(1) / linalg::with_relative_error(linalg::Extended(4), 0.1)).narrow().error_bound(),
      1 / 3.6 - 0.25);
}

TEST(Extended, RowsOfASnapshotSumToOneWithinTheirBounds) {
  // The strengths of these weights are not doubles, so this needs their corrections.
  Table table = random_table(1, 10, 200, 2);
  for (std::size_t k = 0; k < table.size(); ++k) table[k].weight = 0.1 + unit_interval(mix(k));
  const Built built(table, {0.9});
  Buffer<linalg::Extended> x(built.walk.size(), linalg::Extended(1));
  walk::Pass<linalg::Extended, const walk::ExtendedTransitions&> pass(world(), false,
                                                                      built.walk.extended_transitions());
  built.steps.steps.all().for_each_reversed([&](const walk::Step& step) { pass.backward(step, x.data()); });
  for (const linalg::Extended& sum : x) {
    EXPECT_LE(std::abs(sum.narrow().value - 1), sum.narrow().error);
    EXPECT_LT(sum.narrow().error, 200 * linalg::Bounded::roundoff);
  }
}

}  // namespace
}  // namespace temporank::test
