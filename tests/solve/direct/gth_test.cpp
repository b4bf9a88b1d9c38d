#include "temporank/solve/direct/gth.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Visits, AreRightHoweverRareAbsorptionIs) {
  // A walker goes round 0, 1, 2. It stays in 1 half of the time, and is absorbed only on the way from 2.
  const linalg::Extended rare = linalg::power_of_two(-5000, 0);
  solve::AbsorbingChain chain(3);
  chain.move(0, 1) = chain.move(2, 0) = linalg::Extended(1);
  chain.move(1, 2) = linalg::Extended(0.5);
  EXPECT_FALSE(solve::expected_visits(chain));
  chain.absorbed[2] = rare;
  const std::vector<linalg::Extended> visits = solve::expected_visits(chain).value();
  EXPECT_DOUBLE_EQ(static_cast<double>(visits[0] * rare), 1);
  EXPECT_DOUBLE_EQ(static_cast<double>(visits[1] * rare), 2);
  EXPECT_DOUBLE_EQ(static_cast<double>(visits[2] * rare), 1);
}

}  // namespace
}  // namespace temporank::test
