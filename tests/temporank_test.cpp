
#include "temporank/temporank.hpp"

#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Library, RanksContactsInMemory) {
  const Table table = random_table(1, 20, 90, 6, 4);
  std::vector<Contact> own;
  for (std::size_t k = world().rank(); k < table.size(); k += world().size())
    own.push_back({10 * table[k].snapshot, table[k].source, table[k].target, table[k].weight});
  const TempoRank ranked(MPI_COMM_WORLD, own, {.window = 10, .q = 0.3});
  Texts labels;
  for (std::size_t i = 0; i < ranked.size(); ++i) labels.push_back(ranked.label(i));
  const Reference reference(table, {0.3});
  EXPECT_TRUE(ranked.converged());
  EXPECT_LT(apart(values_of(labels, ranked.scores()), reference.temporank()), 1e-8);
  Buffer<double> in(ranked.v1().begin(), ranked.v1().end());
  Buffer<double> out(in.size());
  linalg::check(MatMultTranspose(ranked.snapshot_matrix(1), linalg::vector_over(world(), in),
                                 linalg::vector_over(world(), out)));
  EXPECT_LT(apart(values_of(labels, out), reference.forward(reference.v1(), 0)), 1e-8);
  EXPECT_THROW(ranked.snapshot_matrix(0), Error);
}

TEST(Library, TakesTheSettingsForTheWeb) {
  Table table = random_table(2, 20, 60, 4);
  std::vector<Contact> own;
  for (std::size_t k = 0; k < 2 * table.size() && world().root(); ++k)
    own.push_back({table[k / 2].snapshot, table[k / 2].source, table[k / 2].target});
  Settings settings{.web = true, .repeats = "once"};
  if (world().rank() + 1 == world().size()) settings.teleport_to = {{"n1", 3}, {"n2", 1}};
  const TempoRank ranked(MPI_COMM_WORLD, own, settings);
  Texts labels;
  for (std::size_t i = 0; i < ranked.size(); ++i) labels.push_back(ranked.label(i));
  std::set<std::tuple<std::int64_t, std::string, std::string>> seen;
  std::erase_if(table,
                [&](const Row& row) { return !seen.emplace(row.snapshot, row.source, row.target).second; });
  EXPECT_LT(apart(values_of(labels, ranked.scores()),
                  Reference(table, {0.5, true, 0.15, true, {{"n1", 3}, {"n2", 1}}}).temporank()),
            1e-8);
  EXPECT_THROW(TempoRank(MPI_COMM_WORLD, own, {.dangling = "fly"}), Error);
}

TEST(Library, GivesAnyScoreAndTakesTheOptionsOfTheCommand) {
  Table table = random_table(3, 15, 80, 5, 4);
  std::vector<Contact> own;
  for (std::size_t k = world().rank(); k < table.size(); k += world().size())
    own.push_back({3 * table[k].snapshot, table[k].source, table[k].target, 60 * table[k].weight});
  const TempoRank ranked(MPI_COMM_WORLD, own,
                         {.certify = true,
                          .skip_empty = true,
                          .weight_unit = 60,
                          .scores = {"pagerank", "z"},
                          .options = {{"shuffles", "3"}, {"gap", "true"}}});
  Texts labels;
  for (std::size_t i = 0; i < ranked.size(); ++i) labels.push_back(ranked.label(i));
  const Reference reference(table);
  EXPECT_TRUE(ranked.converged());
  EXPECT_LT(apart(values_of(labels, ranked.score("temporank")), reference.temporank()), 1e-8);
  EXPECT_LT(apart(values_of(labels, ranked.score("pagerank")), reference.pagerank()), 1e-8);
  EXPECT_THAT(ranked.score_names(), testing::IsSupersetOf({"v1", "component", "z"}));
  EXPECT_THAT(ranked.score("component"), AllOf(testing::SizeIs(ranked.size()), testing::Each(0)));
  EXPECT_EQ(ranked.figures().at("shuffles"), 3);
  EXPECT_GT(ranked.figures().at("gap"), 0);
  EXPECT_THROW(ranked.score("arrivals"), Error);
}

TEST(Library, MessagesNameTheCallersOwnSettings) {
  std::vector<Contact> own;
  if (world().root()) own = {{0, "a", "b", 100}, {1, "b", "c"}};
  const auto refusal_of = [&](const Settings& settings, const std::string& words) {
    EXPECT_THAT([&] { TempoRank(MPI_COMM_WORLD, own, settings); },
                testing::ThrowsMessage<Error>(AllOf(HasSubstr(words), Not(HasSubstr("--")))));
  };
  refusal_of({.q = 1}, "Settings::q '1'");
  refusal_of({.tolerance = 0}, "Settings::tolerance");
  refusal_of({.scores = {"z"}}, "Settings::options[\"shuffles\"] = \"99\"");
  refusal_of({.options = {{"max_cycles", "5"}}}, "set Settings::max_cycles");
  refusal_of({.options = {{"csv", "scores.csv"}}}, "no option 'csv'");
  EXPECT_THAT(TempoRank(MPI_COMM_WORLD, own, {}).warnings(),
              testing::Contains(AllOf(HasSubstr("Settings::repeats = \"once\","),
                                      HasSubstr("Settings::weight_unit = 20,"))));
}

TEST(Library, ReadsOnlyTheSettingsThatTheCallerWasCompiledWith) {
  const std::vector<Contact> own{{0, "a", "b"}, {2, "b", "c"}};
  const Settings settings{.web = true, .skip_empty = true};
  const auto earlier_size =
      reinterpret_cast<const char*>(&settings.certify) - reinterpret_cast<const char*>(&settings);
  const TempoRank earlier(MPI_COMM_WORLD, own, settings, earlier_size);
  const TempoRank same(MPI_COMM_WORLD, own, {.web = true});
  EXPECT_EQ(earlier.snapshots(), 3);
  EXPECT_THAT(earlier.scores(), testing::ElementsAreArray(same.scores()));
  EXPECT_EQ(TempoRank(MPI_COMM_WORLD, own, settings).snapshots(), 2);
}

TEST(Library, WorksOnASubCommunicator) {
  const std::vector<Contact> own{{0, "a", "b"}, {world().rank(), "a", "c"}};
  EXPECT_EQ(TempoRank(MPI_COMM_SELF, own, {}).snapshots(), world().rank() + 1);
}

/// A ring mixes so slowly that its solve needs aggregation.
std::vector<Contact> ring_on(const parallel::Comm& comm, int nodes) {
  std::vector<Contact> contacts;
  for (int k = 0; k < nodes && comm.root(); ++k)
    contacts.push_back({k * k % 5, std::to_string(k), std::to_string((k + 1) % nodes)});
  return contacts;
}

std::string all_options() {
  char* text = nullptr;
  linalg::check(PetscOptionsGetAll(nullptr, &text));
  std::string options = text;
  linalg::check(PetscFree(text));
  return options;
}

TEST(Library, TwoHalvesAndTheHostsOptionsDoNotDisturbEachOther) {
  MPI_Comm handle = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world().rank() % 2, 0, &handle);
  const parallel::Comm half(handle);
  const char* const hosts = "-ksp_type no_such_type -pc_type no_such_type -eps_type no_such_type";
  linalg::check(PetscOptionsInsertString(nullptr, hosts));
  const std::string before = all_options();
  {
    const int nodes = world().rank() % 2 == 0 ? 6000 : 300;
    const TempoRank ranked(handle, ring_on(half, nodes), {.solver = "gmres"});
    EXPECT_TRUE(ranked.converged());
    EXPECT_EQ(half.sum(ranked.size()), nodes);
    EXPECT_TRUE(TempoRank(handle, ring_on(half, 9), {.solver = "slepc"}).converged());
  }
  EXPECT_EQ(all_options(), before);
  for (const char* name : {"-ksp_type", "-pc_type", "-eps_type"})
    linalg::check(PetscOptionsClearValue(nullptr, name));

  // An error of PETSc's on one half is thrown there, and the other goes on.
  if (world().rank() % 2 == 0) {
    linalg::check(PetscOptionsSetValue(nullptr, "-temporank_ksp_type", "no_such_type"));
    EXPECT_THAT([&] { TempoRank(handle, ring_on(half, 20), {.solver = "gmres"}); },
                testing::ThrowsMessage<Error>(HasSubstr("no_such_type")));
    linalg::check(PetscOptionsClearValue(nullptr, "-temporank_ksp_type"));
  }
  EXPECT_TRUE(TempoRank(handle, ring_on(half, 20), {.solver = "gmres"}).converged());
  MPI_Comm_free(&handle);
}

TEST(Library, BadInputOnOneRankThrowsOnAll) {
  const std::vector<Contact> own{{0, "a", "b", world().root() ? -1.0 : 1.0}};
  EXPECT_THROW(TempoRank(MPI_COMM_WORLD, own, {}), Error);
  EXPECT_THROW(TempoRank(MPI_COMM_WORLD, {}, {}), Error);
}

}  // namespace
}  // namespace temporank::test
