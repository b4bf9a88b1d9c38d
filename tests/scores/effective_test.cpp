
#include "temporank/scores/effective.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

Table effective_links(Built& built, const scores::EffectiveOptions& options,
                      scores::EffectiveSummary* summary = nullptr) {
  std::vector<std::string> ends;
  std::vector<double> weights;
  const auto keep = [&](std::span<const scores::EffectiveLink> links) {
    for (const scores::EffectiveLink& link : links) {
      ends.insert(ends.end(), {std::string(link.source), std::string(link.target)});
      weights.push_back(link.weight);
    }
  };
  const scores::EffectiveSummary found = scores::effective_network(built.walk, options, keep, built.report);
  if (summary != nullptr) *summary = found;
  ends = world().join(ends);
  Table links;
  for (const double weight : world().join(weights))
    links.push_back({0, ends[2 * links.size()], ends[2 * links.size() + 1], weight});
  return links;
}

TEST(Effective, ItsStationaryDensityIsThatOfItsSnapshot) {
  for (const Model& model : {Model{0.5}, Model{0.5, true, 0.05}, web_models()[0], web_models()[1]}) {
    const Table table = random_table(1, 21, 120, 10);
    const Reference reference(table, model);
    Built built(table, model);
    for (const std::int64_t t : {0, 6}) {
      const Values stationary = Reference(effective_links(built, {t}), {0, true}).v1();
      EXPECT_LT(apart(stationary, reference.time_series(reference.v1())[t]), 1e-11);
    }
  }
}

TEST(Effective, CountsPathsThatRespectTime) {
  Built built({{0, "a", "b"}, {1, "b", "c"}});
  scores::EffectiveSummary summary;
  effective_links(built, {}, &summary);
  EXPECT_EQ(summary.links, 8);  // all but c to a
  EXPECT_DOUBLE_EQ(summary.reachability, 5.0 / 6);
  EXPECT_EQ(effective_links(built, {0, 0.4}).size(), 4);
  EXPECT_THAT(refusal([&] { effective_links(built, {0, 0, 5}); }), HasSubstr("--effective-threshold"));
}

}  // namespace
}  // namespace temporank::test
