#include <random>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Average, FluctuationsEqualThoseOfTheDenseTimeSeries) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    const Table table = random_table(1, 20, 80, 40, 5);
    const Reference reference(table, model);
    const std::vector<Values> series = reference.time_series(reference.v1());
    const Values mean = mean_of(series);
    Built built(table, model);
    const scores::Fluctuation found =
        scores::cycle_fluctuation(built.walk, built.own(series[0]), built.own(mean));
    for (std::size_t i = 0; i < built.walk.size(); ++i) {
      const std::string label(built.network.nodes.labels[i]);
      double variance = 0;
      double peak = 0;
      for (const Values& row : series) {
        variance += std::pow(row.at(label) - mean.at(label), 2) / static_cast<double>(series.size());
        peak = std::max(peak, row.at(label));
      }
      EXPECT_NEAR(found.deviation[i], std::sqrt(variance), 1e-10);
      EXPECT_NEAR(found.peak[i], peak, 1e-12);
      EXPECT_NEAR(series.at(found.peak_snapshot[i]).at(label), peak, 1e-12);
    }
  }
}

TEST(Average, AUniformStartMeetsTheStationaryDensity) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    const Table table = random_table(2, 20, 80, 30);
    const Reference reference(table, model);
    Built built(table, model);
    Values stationary = reference.v1();
    Values started = reference.uniform();
    const std::vector<double> distance =
        world().join(std::get<0>(built.analyse("right-moment").arrays.at("meeting/distance")));
    for (std::int64_t t = 0; t < count_of(distance); ++t) {
      EXPECT_NEAR(distance[t], apart(stationary, started), 1e-12);
      stationary = reference.forward(stationary, t % reference.snapshots());
      started = reference.forward(started, t % reference.snapshots());
    }
    const auto time_to = [&](double share) {
      return std::ranges::find_if(distance, [&](double value) { return value <= share * distance[0]; }) -
             distance.begin();
    };
    EXPECT_LT(time_to(0.5), time_to(0.01));
    EXPECT_LT(time_to(0.01), count_of(distance));
  }
}

TEST(Average, TheMeetingOfALongCycleIsRecordedEveryFewSnapshots) {
  const Table table = random_table(4, 4, 3000, 1101);
  for (const Model& model : {Model{0.9, true, 0.02}, Model{0.5, true, 0.1, true}}) {
    const Reference reference(table, model);
    Built built(table, model);
    Values stationary = reference.v1();
    Values started = reference.uniform();
    const std::vector<double> distance =
        world().join(std::get<0>(built.analyse("right-moment").arrays.at("meeting/distance")));
    EXPECT_GT(distance.at(1), 1e-4);
    for (std::int64_t t = 0; t < 40; ++t) {
      if (t % 2 == 0) {
        EXPECT_NEAR(distance.at(t / 2), apart(stationary, started), 1e-12);
      }
      stationary = reference.forward(stationary, t);
      started = reference.forward(started, t);
    }
  }
}

TEST(Average, SimulatedWalkersAgreeWithinSamplingError) {
  constexpr int walkers = 4000;
  const Table table = random_table(3, 8, 30, 5);
  Built built(table, {0.4});
  const Values scores = built.values(built.rank().average.temporank);
  std::map<std::pair<std::int64_t, std::string>, std::vector<std::string>> partners;
  for (const Row& row : table) {
    partners[{row.snapshot, row.source}].push_back(row.target);
    partners[{row.snapshot, row.target}].push_back(row.source);
  }
  std::mt19937_64 random(hash_text("walkers"));
  Values sums;
  Values squares;
  for (int walker = 0; walker < walkers; ++walker) {
    std::string place = table[0].source;
    Values share;
    for (int t = 0; t < 5 * 30; ++t) {
      if (t >= 5 * 10) share[place] += 1.0 / (5 * 20);  // ten cycles forget the start
      const std::vector<std::string>& neighbours = partners[{t % 5, place}];
      if (unit_interval(random()) > std::pow(0.4, neighbours.size()))
        place = neighbours[random() % neighbours.size()];
    }
    for (const auto& [label, value] : share) {
      sums[label] += value / walkers;
      squares[label] += value * value / walkers;
    }
  }
  for (const auto& [label, score] : scores)
    EXPECT_NEAR(sums[label], score, 4 * std::sqrt((squares[label] - sums[label] * sums[label]) / walkers));
  EXPECT_GT(apart(scores, Reference(table).uniform()), 0.1);
}

}  // namespace
}  // namespace temporank::test
