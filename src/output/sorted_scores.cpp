// The choice of splitters, the exchange and the local sort.
#include "temporank/output/sorted_scores.hpp"

#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::output {
namespace {

/// The negated score and the label, so that ascending keys put the best node first and ties in order of
/// label.
using SortKey = std::pair<double, std::string_view>;

/// Returns, for each of this rank's nodes, the rank that will sort and format its row. The splitters come
/// from about 64 sampled keys for each rank. They include the start of the label, so that equal scores spread
/// over the ranks too. Collective.
Buffer<std::uint32_t> destination_ranks(const parallel::Comm& comm, const Texts& labels,
                                        std::span<const double> scores) {
  const auto parts = static_cast<std::size_t>(comm.size());
  const std::size_t stride = std::max<std::size_t>(1, comm.sum(labels.size()) / (64 * parts));
  std::vector<std::string> texts;
  std::vector<double> values;
  for (std::size_t i = 0; i < labels.size(); i += stride) {
    texts.emplace_back(labels[i].substr(0, 256));
    values.push_back(-scores[i]);
  }
  texts = comm.join(texts);
  values = comm.join(values);
  std::vector<SortKey> samples;
  for (std::size_t k = 0; k < texts.size(); ++k) samples.emplace_back(values[k], texts[k]);
  std::sort(samples.begin(), samples.end());
  std::vector<SortKey> splitters;
  for (std::size_t p = 1; p < parts && !samples.empty(); ++p)
    splitters.push_back(samples[p * samples.size() / parts]);
  Buffer<std::uint32_t> ranks(labels.size());
  for (std::size_t i = 0; i < ranks.size(); ++i)
    ranks[i] = static_cast<std::uint32_t>(parallel::part_of(splitters, SortKey{-scores[i], labels[i]}));
  return ranks;
}

}  // namespace

SortedScores sort_scores(const parallel::Comm& comm, const Texts& labels,
                         const std::vector<scores::Score>& columns, std::span<const double> key,
                         std::int64_t top) {
  const Buffer<std::uint32_t> ranks = destination_ranks(comm, labels, key);
  const auto rank_of = [&](std::size_t i) { return ranks[i]; };
  const parallel::Router router(comm, labels.size(), rank_of);
  SortedScores sorted;
  sorted.labels =
      parallel::send_texts(comm, router, labels.size(), rank_of, [&](std::size_t i) { return labels[i]; });
  for (const scores::Score& column : columns) {
    sorted.names.push_back(column.name);
    sorted.values.push_back(router.send([&](std::size_t i) { return column.values[i]; }));
  }
  const Buffer<double> keys = router.send([&](std::size_t i) { return key[i]; });
  std::vector<std::pair<double, std::uint32_t>> order(keys.size());
  for (std::uint32_t i = 0; i < order.size(); ++i) order[i] = {keys[i], i};
  std::sort(order.begin(), order.end(), [&](const auto& a, const auto& b) {
    return a.first != b.first ? a.first > b.first : sorted.labels[a.second] < sorted.labels[b.second];
  });
  sorted.first = comm.sum_before(count_of(order));
  for (std::size_t k = 0; k < order.size() && sorted.first + static_cast<std::int64_t>(k) < top; ++k)
    sorted.order.push_back(order[k].second);
  runtime::stop_if_requested(comm);
  return sorted;
}

}  // namespace temporank::output
