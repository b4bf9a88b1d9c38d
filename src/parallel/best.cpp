// Selects the best nodes on each rank, and then merges the candidates of ever more ranks.
#include "temporank/parallel/best.hpp"

#include <queue>
#include <unordered_map>

#include "temporank/base/text.hpp"
#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {
namespace {

/// The indices of the `count` best nodes of this rank, best first.
Buffer<std::size_t> select_best(std::span<const double> scores, const Texts& labels, std::size_t count) {
  const auto better = [&](std::size_t a, std::size_t b) {
    return scores[a] != scores[b] ? scores[a] > scores[b] : labels[a] < labels[b];
  };
  // The heap holds the best `count` nodes so far, with the worst of them on top.
  std::priority_queue<std::size_t, std::vector<std::size_t>, decltype(better)> heap(better);
  for (std::size_t i = 0; i < scores.size(); ++i) {
    if (heap.size() == count && !better(i, heap.top())) continue;
    heap.push(i);
    if (heap.size() > count) heap.pop();
  }
  Buffer<std::size_t> best(heap.size());
  for (; !heap.empty(); heap.pop()) best[heap.size() - 1] = heap.top();
  return best;
}

/// Sends this rank's `nodes` to the rank `to`, and returns the `count` best of those that arrive. Collective.
std::vector<Ranked> merge_at(const Comm& comm, int to, const std::vector<Ranked>& nodes, std::size_t count) {
  const auto destination = [to](std::size_t /*k*/) { return to; };
  const Router router(comm, nodes.size(), destination);
  const Texts labels = send_texts(comm, router, nodes.size(), destination,
                                  [&](std::size_t k) -> std::string_view { return nodes[k].label; });
  const Buffer<double> scores = router.send([&](std::size_t k) { return nodes[k].score; });
  const Buffer<std::int64_t> numbers = router.send([&](std::size_t k) { return nodes[k].number; });
  std::vector<Ranked> best;
  for (const std::size_t k : select_best(scores, labels, count))
    best.push_back({std::string(labels[k]), scores[k], numbers[k]});
  return best;
}

}  // namespace

std::vector<Ranked> best_of(const Comm& comm, std::span<const double> scores, const Texts& labels,
                            std::size_t count) {
  if (count == 0) return {};
  const std::int64_t first = comm.sum_before(count_of(scores));
  std::vector<Ranked> best;
  for (const std::size_t i : select_best(scores, labels, count))
    best.push_back({std::string(labels[i]), scores[i], first + static_cast<std::int64_t>(i)});
  for (int merged = 1; merged < comm.size(); merged *= 2)
    best = merge_at(comm, comm.rank() - comm.rank() % (2 * merged), best, count);

  std::vector<std::string> texts;
  std::vector<double> values;
  std::vector<std::int64_t> numbers;
  for (Ranked& node : std::exchange(best, {})) {
    texts.push_back(std::move(node.label));
    values.push_back(node.score);
    numbers.push_back(node.number);
  }
  texts = comm.join(texts);
  values = comm.join(values);
  numbers = comm.join(numbers);
  for (std::size_t k = 0; k < texts.size(); ++k) best.push_back({std::move(texts[k]), values[k], numbers[k]});
  return best;
}

std::string quoted_labels(const std::vector<Ranked>& nodes) {
  std::string text;
  for (const Ranked& node : nodes)
    text += fmt::format("{}'{}'", text.empty() ? "" : ", ", printable(node.label));
  return text;
}

std::vector<std::int64_t> find_labels(const Comm& comm, const Texts& labels,
                                      const std::vector<std::string>& wanted) {
  std::unordered_map<std::string_view, std::int64_t> found;
  for (const std::string& label : wanted) found[label] = -1;
  const std::int64_t first = comm.sum_before(count_of(labels));
  for (std::size_t i = 0; i < labels.size() && !wanted.empty(); ++i) {
    if (const auto entry = found.find(labels[i]); entry != found.end())
      entry->second = first + static_cast<std::int64_t>(i);
  }
  std::vector<std::int64_t> numbers;
  for (const std::string& label : wanted) {
    numbers.push_back(comm.max(found[label]));
    if (numbers.back() < 0)
      reject_together("there is no node '{}'; labels are text, so 7 and 07 differ", printable(label));
  }
  return numbers;
}

}  // namespace temporank::parallel
