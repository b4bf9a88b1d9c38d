#include "temporank/network/shuffle.hpp"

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

}  // namespace
}  // namespace temporank::test
