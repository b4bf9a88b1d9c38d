
#include "temporank/input/contacts/generate.hpp"

#include <set>
#include <sstream>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Generate, GivesTheSameOnAnyRankCountAndInBothForms) {
  for (const auto kind : {input::GenerateOptions::Kind::phone, input::GenerateOptions::Kind::web}) {
    const Scratch folder;
    input::GenerateOptions options{kind, 500, 70'000};
    const auto write = [&](const parallel::Comm& comm, const std::string& name) {
      storage::Output output(comm, folder.path(name));
      input::generate_text(comm, options, output);
    };
    write(world(), "all");
    if (world().root()) write(parallel::Comm(MPI_COMM_SELF), "one");
    EXPECT_TRUE(folder.read("all") == folder.read("one"));
    const Lines lines = lines_of(read_files({folder.path("all")}));
    EXPECT_EQ(count_of(lines), options.contacts);
    std::vector<double> shares;
    const auto progress = [&](double share) { shares.push_back(share); };
    EXPECT_TRUE(lines == lines_of(input::generate_contacts(world(), options, progress)));
    const auto own_rows =
        world().share_start(70'000, world().rank() + 1) - world().share_start(70'000, world().rank());
    EXPECT_EQ(count_of(shares), (own_rows + 32'767) / 32'768);
    EXPECT_TRUE(std::ranges::adjacent_find(shares, std::greater_equal<>()) == shares.end() &&
                shares.back() < 1);
    ++options.seed;
    write(world(), "other");
    EXPECT_FALSE(folder.read("all") == folder.read("other"));
  }
}

TEST(Generate, PhonesHaveLeavesBurstsAndDurationsOnRequest) {
  const Scratch folder;
  run(folder, "generate --nodes 2000 --contacts 100000 --leaves 0.3 --bursts 0.25 --durations -o @in");
  std::istringstream rows(folder.read("in").substr(std::strlen("time source target duration\n")));
  std::map<std::int64_t, std::set<std::int64_t>> partners;
  std::vector<double> durations;
  std::pair<std::int64_t, std::int64_t> last_link;
  double repeats = 0;
  std::int64_t last_time = 0;
  for (std::int64_t time = 0, a = 0, b = 0, duration = 0; rows >> time >> a >> b >> duration;) {
    ASSERT_GE(time, std::exchange(last_time, time));
    partners[a].insert(b);
    partners[b].insert(a);
    durations.push_back(static_cast<double>(duration));
    const std::pair<std::int64_t, std::int64_t> link = std::minmax(a, b);
    repeats += std::exchange(last_link, link) == link ? 1 : 0;
  }
  ASSERT_EQ(durations.size(), 100'000U);
  EXPECT_NEAR(repeats / 1e5, 0.25, 0.03);
  EXPECT_NEAR(static_cast<double>(
                  std::ranges::count_if(partners, [](const auto& node) { return node.second.size() == 1; })),
              600, 50);
  std::ranges::sort(durations);
  EXPECT_NEAR(durations[50'000], 60, 2);
}

}  // namespace
}  // namespace temporank::test
