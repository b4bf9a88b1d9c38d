#include <set>
#include "temporank/storage/hdf5.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// Spearman's correlation over the labels that both have. Values within a millionth are tied.
double spearman(const Values& a, const Values& b) {
  std::vector<std::pair<double, double>> shared;
  for (const auto& [label, value] : a) {
    if (b.contains(label)) shared.emplace_back(value, b.at(label));
  }
  const auto sign = [](double x, double y) { return std::abs(x - y) < 1e-6 * x ? 0 : (x > y ? 1 : -1); };
  std::array<double, 3> sums{};
  for (const auto& [x, y] : shared) {
    double place_x = 0;  // twice the distance from the mean place
    double place_y = 0;
    for (const auto& other : shared) {
      place_x += sign(x, other.first);
      place_y += sign(y, other.second);
    }
    sums = {sums[0] + place_x * place_y, sums[1] + place_x * place_x, sums[2] + place_y * place_y};
  }
  return sums[0] / std::sqrt(sums[1] * sums[2]);
}

/// The halves of a table, each turned around the cycle so that it ends in the last snapshot, which keeps r.
std::array<Table, 2> halves_of(const Table& table) {
  std::set<std::int64_t> busy;
  for (const Row& row : table) busy.insert(row.snapshot);
  std::array<Table, 2> halves;
  for (const Row& row : table)
    halves.at(std::distance(busy.begin(), busy.find(row.snapshot)) % 2).push_back(row);
  for (Table& half : halves) {
    const std::int64_t last = std::ranges::max(half, {}, &Row::snapshot).snapshot;
    for (Row& row : half) row.snapshot += *busy.rbegin() - last;
  }
  return halves;
}

TEST(Reliability, IsTheAgreementOfTheHalvesEachRankedAlone) {
  // Some nodes are in one half only, the halves fall into components, and some snapshots are empty.
  Table table = random_table(1, 40, 130, 9, 3);
  for (Row& row : table) row.snapshot *= row.snapshot;
  const Values few{{"n0", 1}, {"n1", 3}, {"n2", 2}, {"n3", 1}};
  for (const Model& model : {Model{0.3}, Model{0.5, true, 0.03}, Model{0.5, false, 0.1, false, few},
                             Model{0.5, true, 0.1, true}}) {
    const Scratch folder;
    folder.write("in", text_of(table));
    const auto [odd, even] = halves_of(table);
    const auto reliability = [&](const std::string& options) {
      run(folder, fmt::format("rank @in -o @r.h5 {} {}", options_for(model, folder), options));
      return storage::Hdf5Reader(folder.path("r.h5")).real("reliability");
    };
    EXPECT_NEAR(reliability(""),
                spearman(Reference(odd, model).temporank(), Reference(even, model).temporank()), 1e-3);
    EXPECT_NEAR(reliability("--sort-by pagerank"),
                spearman(Reference(odd, model).pagerank(), Reference(even, model).pagerank()), 1e-3);
  }
}

TEST(Reliability, WarnsOfNoiseOnlyAndCostsNoCycles) {
  const Scratch folder;
  const std::string line = "rank @in -o @r.h5 --solver gmres " + options_for({}, folder);
  const auto result = [&] { return storage::Hdf5Reader(folder.path("r.h5")); };
  folder.write("in", text_of(random_table(2, 200, 2000, 20)));
  EXPECT_THAT(run(folder, line).err,
              AllOf(HasSubstr("warning: the ranking is not reliable"), HasSubstr("--sort-by active")));
  const std::int64_t cycles = result().integer("cycles");
  EXPECT_THAT(run(folder, line + " --no-reliability").err, Not(HasSubstr("reliab")));
  EXPECT_FALSE(result().has_attribute("reliability"));
  EXPECT_EQ(result().integer("cycles"), cycles);

  // The same snapshot twice gives the same ranking twice.
  Table table = random_table(2, 30, 100, 1);
  for (std::size_t k = 0; k < 100; ++k) table.push_back({1, table[k].source, table[k].target});
  folder.write("in", text_of(table));
  EXPECT_THAT(run(folder, line).err,
              AllOf(HasSubstr("agree at 1.00 on the 30 nodes"), Not(HasSubstr("not reliable"))));
}

TEST(Reliability, AHalfThatCannotBeRankedDoesNotFailTheRun) {
  const Scratch folder;
  folder.write("in", text_of(random_table(3, 10, 40, 2)) + "0 n1 rare 1\n");
  const Outcome outcome = run(folder, "rank @in -o @r.h5 --reliability " +
                                          options_for({0.5, false, 0.1, false, {{"rare", 1}}}, folder));
  EXPECT_EQ(outcome.status, Exit::done);
  EXPECT_THAT(outcome.err, testing::ContainsRegex("reliability: unknown[^\n]*--teleport-to"));
}

}  // namespace
}  // namespace temporank::test
