#include "temporank/scores/advice.hpp"

#include <regex>

#include "support/support.hpp"
#include "temporank/input/contacts/generate.hpp"

namespace temporank::test {
namespace {

/// The settings that the warning gives, the recommended one first.
std::vector<std::string> settings_in(const std::string& text) {
  std::smatch found;
  if (!std::regex_search(text, found, std::regex("nearly deterministic.*we recommend (.*)"))) return {};
  const std::string list = found[1];
  const std::regex setting("(-[a-z-]+ [^ ]+), which");
  return {std::sregex_token_iterator(list.begin(), list.end(), setting, 1), {}};
}

TEST(Advice, EachSettingThatItGivesEndsTheDegeneracy) {
  using testing::StartsWith;
  const Scratch folder;
  const std::string phones = "generate --nodes 1000 --contacts 12000 --days 8 --leaves 0.3 ";
  run(folder, phones + "--bursts 0.39 --seed 4 -o @bursts");
  run(folder, phones + "--durations -o @calls");
  for (const std::string input : {"@bursts --window 1d -q 0.1", "@calls --window 1d --weight duration"}) {
    const std::string rank = "rank -o @r.h5 --densities none --no-reliability " + input;
    const std::string before = run(folder, rank).err;
    EXPECT_THAT(before, HasSubstr("of the walkers, far more")) << input;
    EXPECT_LT(before.find("nearly deterministic"), before.find("cycle;"));
    const std::vector<std::string> settings = settings_in(before);
    EXPECT_EQ(settings_in(run(folder, "inspect " + input).err), settings);
    if (input.starts_with("@bursts")) {
      EXPECT_THAT(settings, ElementsAre("--repeats once", "--sojourn snapshot", StartsWith("-q 0.9"),
                                        StartsWith("--window ")));
    } else {
      EXPECT_THAT(settings, ElementsAre(StartsWith("--weight-unit "), "--repeats once", "--sojourn snapshot",
                                        StartsWith("-q 0.99")));
    }
    for (const std::string& setting : settings) {
      const Outcome after = run(folder, fmt::format("{} {}", rank, setting));
      EXPECT_EQ(after.status, Exit::done) << setting;
      EXPECT_THAT(after.err, AllOf(Not(HasSubstr("deterministic")), Not(HasSubstr("far more")))) << setting;
    }
  }
}

TEST(Advice, AHubOfLightLinksDrawsNone) {
  Table table = random_table(1, 200, 600, 3);
  for (int k = 1; k < 200; ++k) table.push_back({1, "n0", fmt::format("n{}", k)});
  EXPECT_EQ(scores::determinism_warning(Built(table).network, 0.5), "");
}

TEST(Advice, ASampleOfALargeNetworkShowsItsHeavyLinks) {
  runtime::Report report(world(), runtime::Report::Level::silent);
  network::NetworkOptions hourly;
  hourly.windows.width = 3600 * one_second;
  const input::GenerateOptions phones{
      input::GenerateOptions::Kind::phone, 20'000, 800'000, 30, 0.1, 1, 0, 0.3};
  const network::Network network =
      network::build_network(world(), input::generate_contacts(world(), phones), hourly, report);
  EXPECT_THAT(world().sum(network.link_sample.size()), AllOf(testing::Gt(150'000U), testing::Lt(250'000U)));
  EXPECT_THAT(settings_in(spelled(scores::determinism_warning(network, 0.5))),
              testing::IsSupersetOf({"--repeats once", "-q 0.97"}));
}

TEST(Advice, AWeightUnitDividesTheWeights) {
  Table table = random_table(2, 15, 60, 5, 500);
  network::NetworkOptions options;
  options.weight_unit = 60;
  Built built(table, {}, options);
  for (Row& row : table) row.weight /= 60;
  EXPECT_LT(apart(built.values(built.rank().average.temporank), Reference(table).temporank()), 1e-10);
  options.weight_unit = 1e200;
  EXPECT_THAT(refusal([&] { const Built refused(table, {}, options); }), HasSubstr("--weight-unit"));
}

}  // namespace
}  // namespace temporank::test
