#include "temporank/walk/extended.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Extended, KeepsWhatDoublesWouldLose) {
  const Extended tiny = power_of_two(-100'000, 0);
  EXPECT_EQ(static_cast<double>(tiny), 0);
  EXPECT_DOUBLE_EQ(static_cast<double>((tiny * 3.0 + tiny) / power_of_two(-100'001, 0)), 8);
  EXPECT_DOUBLE_EQ(static_cast<double>(Extended(1e-200) * 1e100 + Extended(1e-101)), 1.1e-100);
  EXPECT_DOUBLE_EQ(static_cast<double>(WideDouble(1e-50) + WideDouble(-3e-50)), -2e-50);
}

TEST(Extended, ItsErrorBoundCoversTheRoundingAndLittleMore) {
  constexpr int terms = 30'000;
  const Extended part = Extended(1) / Extended(terms);
  Extended sum;
  for (int k = 0; k < terms; ++k) sum += part;
  const Bounded one = sum.narrow();
  EXPECT_NE(one.value, 1);
  EXPECT_LE(std::abs(one.value - 1), one.error);
  EXPECT_LT(one.error, terms * Bounded::roundoff);
  EXPECT_GE((Extended(1) / with_relative_error(Extended(4), 0.1)).narrow().error_bound(), 1 / 3.6 - 0.25);
}

TEST(Extended, RowsOfASnapshotSumToOneWithinTheirBounds) {
  // The strengths of these weights are not doubles, so this needs their corrections.
  Table table = random_table(1, 10, 200, 2);
  for (std::size_t k = 0; k < table.size(); ++k) table[k].weight = 0.1 + unit_interval(mix(k));
  const Built built(table, {0.9});
  Buffer<Extended> x(built.walk.size(), Extended(1));
  Pass<Extended, const ExtendedTransitions&> pass(world(), false, built.walk.extended_transitions());
  built.steps.steps.all().for_each_reversed([&](const Step& step) { pass.backward(step, x.data()); });
  for (const Extended& sum : x) {
    EXPECT_LE(std::abs(sum.narrow().value - 1), sum.narrow().error);
    EXPECT_LT(sum.narrow().error, 200 * Bounded::roundoff);
  }
}

}  // namespace
}  // namespace temporank::test
