#include "temporank/network/shuffle.hpp"

#include <map>
#include <set>

#include "support/support.hpp"
#include "temporank/input/contacts/generate.hpp"

namespace temporank::test {
namespace {

/// For each snapshot, the total strength of all nodes. `strength` gets that of each node in all snapshots.
std::vector<double> activity_of(network::Network network, Buffer<double>& strength, runtime::Report& report) {
  const walk::Steps steps = walk::build_steps(network, report);
  strength = walk::aggregate_strength(network, steps);
  std::vector<double> activity(network.windows.count, 0.0);
  steps.for_each_activation([&](std::uint32_t /*node*/, std::int64_t snapshot, std::uint32_t index) {
    activity.at(snapshot) += steps.strengths[index];
  });
  world().reduce(std::span(activity), MPI_SUM);
  return activity;
}

TEST(Shuffle, EachModelKeepsWhatItShouldInANetworkOfManyBlocks) {
  runtime::Report report(world(), runtime::Report::Level::silent);
  network::NetworkOptions options;
  options.windows.width = 600 * one_second;
  for (const bool weighted : {false, true}) {
    input::GenerateOptions phones{input::GenerateOptions::Kind::phone, 3000, 210'000, 5};
    phones.durations = weighted;
    network::Network data =
        network::partition_network(world(), input::generate_contacts(world(), phones), options, report);
    const network::Shuffler times(data, options, network::NullModel::times);
    const network::Shuffler snapshots(data, options, network::NullModel::snapshots);
    network::distribute_network(data, options, report);
    Buffer<double> strength;
    Buffer<double> shuffled_strength;
    std::vector<double> activity = activity_of(data, strength, report);

    // A weight stays with its link, so with weights the snapshots keep only their numbers of contacts.
    EXPECT_EQ(activity_of(times.shuffle(1, report), shuffled_strength, report) == activity, !weighted);
    EXPECT_EQ(shuffled_strength, strength);
    std::vector<double> permuted = activity_of(snapshots.shuffle(1, report), shuffled_strength, report);
    EXPECT_EQ(shuffled_strength, strength);
    EXPECT_NE(permuted, activity);
    std::ranges::sort(permuted);
    std::ranges::sort(activity);
    EXPECT_EQ(permuted, activity);
  }
}

TEST(Shuffle, OfManyBlocksIsTheSameOnAnyNumberOfRanks) {
  runtime::Report report(world(), runtime::Report::Level::silent);
  network::NetworkOptions options;
  options.windows.width = 3600 * one_second;
  const auto hash_on = [&](const parallel::Comm& comm) {
    input::Contacts contacts =
        input::generate_contacts(comm, {input::GenerateOptions::Kind::phone, 3000, 150'000, 5});
    const network::Shuffler shuffler(network::partition_network(comm, std::move(contacts), options, report),
                                     options, network::NullModel::times);
    network::Network shuffled = shuffler.shuffle(1, report);
    std::uint64_t sum = 0;
    walk::build_steps(shuffled, report)
        .for_each_activation([&](std::uint32_t node, std::int64_t snapshot, std::uint32_t strength) {
          sum += mix(hash_text(shuffled.nodes.labels[node], strength), snapshot);
        });
    return comm.sum(sum);
  };
  EXPECT_EQ(hash_on(world()), hash_on(parallel::Comm(MPI_COMM_SELF)));
}

TEST(RandomInjection, AllOutcomesAreEquallyLikely) {
  const parallel::Comm alone(MPI_COMM_SELF);
  const std::vector<std::int64_t> names{5, 6, 70};
  std::map<Buffer<std::int64_t>, double> counts;
  for (std::uint64_t seed = 0; seed < 24'000; ++seed)
    ++counts[network::random_injection(alone, names, 4, seed)];
  EXPECT_EQ(counts.size(), 24U);
  double chi_squared = 0;
  for (const auto& [places, count] : counts) chi_squared += (count - 1000) * (count - 1000) / 1000;
  EXPECT_LT(chi_squared, 50);  // With 23 degrees of freedom, chance exceeds this once in a thousand.
}

TEST(RandomInjection, PlacesDifferAndDoNotDependOnTheRanks) {
  for (const auto& [items, count] :
       {std::pair(1000, 1000LL), {1000, 4'000'000'000'000'000'000LL}, {2, 2LL}}) {
    std::vector<std::int64_t> all(items);
    std::iota(all.begin(), all.end(), 0);
    const Buffer<std::int64_t> expected =
        network::random_injection(parallel::Comm(MPI_COMM_SELF), all, count, 7);
    const std::set<std::int64_t> distinct(expected.begin(), expected.end());
    EXPECT_EQ(distinct.size(), all.size());
    EXPECT_THAT(distinct, testing::Each(AllOf(testing::Ge(0), testing::Lt(count))));
    // Rank 1 has no item, and the others share some.
    std::vector<std::int64_t> own = all;
    std::erase_if(
        own, [](std::int64_t name) { return world().rank() == 1 || (!world().root() && name % 3 != 0); });
    Buffer<std::int64_t> own_expected;
    for (const std::int64_t name : own) own_expected.push_back(expected[name]);
    EXPECT_EQ(network::random_injection(world(), own, count, 7), own_expected);
  }
}

}  // namespace
}  // namespace temporank::test
