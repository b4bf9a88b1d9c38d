#include "temporank/network/subsets.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Resampler, DropsEqualRowsOneByOneAndKeepsToThePeriod) {
  std::string text = "5 early x\n50 late x\n";
  for (int k = 0; k < 4000; ++k) text += "12 a b\n";
  network::NetworkOptions options;
  options.windows = {10 * one_second, 10 * one_second, 50 * one_second};
  const network::Resampler resampler(world(), read_text(text, by_position()), options);
  runtime::Report report(world(), runtime::Report::Level::silent);
  double mean_shift = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const network::Network network = resampler.resample(seed, report).value();
    EXPECT_EQ(network.nodes.total, 2);
    EXPECT_NEAR(static_cast<double>(network.contacts), 3600, 4.5 * std::sqrt(4000 * 0.09));
    EXPECT_THAT(static_cast<double>(network.windows.origin), AllOf(testing::Gt(0), testing::Le(1e10)));
    mean_shift += (1 - static_cast<double>(network.windows.origin) / 1e10) / 40;
  }
  EXPECT_NEAR(mean_shift, 0.5, 4 * std::sqrt(1.0 / 12 / 40));
}

TEST(Resampler, AnIntervalIsCutOffBeforeThePeriod) {
  input::ReadOptions intervals = by_position();
  intervals.end = "4";
  network::NetworkOptions options;
  options.windows = {10 * one_second, 10 * one_second, {}};
  const network::Resampler cut(world(), read_text("0 a b 11\n0 c d 10\n", intervals), options);
  EXPECT_EQ(cut.fingerprint(),
            network::Resampler(world(), read_text("10 a b 11\n", intervals), options).fingerprint());
}

TEST(ValuesByLabel, FindsThemOnAnyRank) {
  const bool last = world().rank() + 1 == world().size();
  const std::vector<double> values(last ? 2 : 0, 7);
  EXPECT_THAT(network::values_by_label(world(), last ? texts_of({"7", "a"}) : Texts(), values,
                                       texts_of({"a", "07", "7"}), -1),
              ElementsAre(7, -1, 7));
}

}  // namespace
}  // namespace temporank::test
