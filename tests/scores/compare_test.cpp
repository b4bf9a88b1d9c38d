
#include "temporank/scores/compare.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Compare, GivesValuesFoundByHand) {
  const std::vector<std::array<double, 3>> rows{{1, 2, 7}, {2, 2, 7}, {3, 8, 7}, {6, 4, 7}};
  Texts labels;
  std::array<std::vector<double>, 3> own;
  for (std::size_t k = world().rank(); k < rows.size(); k += world().size()) {
    labels.push_back(std::to_string(k));
    for (std::size_t column = 0; column < 3; ++column) own[column].push_back(rows[k][column]);
  }
  const scores::Agreement found = scores::compare_scores(world(), own[0], own[1], labels, 3);
  const scores::Agreement flat = scores::compare_scores(world(), own[0], own[2], labels, 3);
  EXPECT_NEAR(found.pearson, 6 / std::sqrt(14.0 * 24), 1e-14);
  EXPECT_NEAR(found.spearman, 3.5 / std::sqrt(5 * 4.5), 1e-14);
  EXPECT_DOUBLE_EQ(found.overlap, 2.0 / 3);
  EXPECT_TRUE(std::isnan(flat.pearson) && std::isnan(flat.spearman));
}

}  // namespace
}  // namespace temporank::test
