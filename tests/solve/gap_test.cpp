
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Gap, ARingHasAKnownSecondEigenvalue) {
  Table ring{{0, "x", "y"}};  // another component adds an eigenvalue 1, which is no slow mode
  for (int k = 0; k < 30; ++k) ring.push_back({0, std::to_string(k), std::to_string((k + 1) % 30)});
  const scores::Ranking ranking = Built(ring).analyse("gap");
  const double expected = 0.25 + 0.75 * std::cos(2 * M_PI / 30);
  EXPECT_NEAR(std::get<double>(ranking.attributes.at("second_eigenvalue")), expected, 1e-6);
  EXPECT_NEAR(std::get<double>(ranking.attributes.at("mixing_time")), -1 / std::log(expected), 0.01);
}

}  // namespace
}  // namespace temporank::test
