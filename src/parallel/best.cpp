// Selects the best nodes on each rank, and then merges the candidates of all ranks.
#include "temporank/parallel/best.hpp"

#include <queue>
#include <unordered_map>

#include "temporank/base/text.hpp"

namespace temporank::parallel {

std::vector<Ranked> best_of(const Comm& comm, std::span<const double> scores, const Texts& labels,
                            std::size_t count) {
  if (count == 0) return {};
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
  const std::int64_t first = comm.sum_before(count_of(scores));
  // If some rank has `count` nodes at or above a score, no node below that score can be among the best.
  const double threshold =
      comm.max(heap.size() == count ? scores[heap.top()] : -std::numeric_limits<double>::infinity());
  std::vector<std::string> texts;
  std::vector<double> values;
  std::vector<std::int64_t> numbers;
  for (; !heap.empty(); heap.pop()) {
    if (scores[heap.top()] < threshold) continue;
    texts.emplace_back(labels[heap.top()]);
    values.push_back(scores[heap.top()]);
    numbers.push_back(first + static_cast<std::int64_t>(heap.top()));
  }
  texts = comm.join(texts);
  values = comm.join(values);
  numbers = comm.join(numbers);
  std::vector<Ranked> best;
  for (std::size_t k = 0; k < texts.size(); ++k) best.push_back({std::move(texts[k]), values[k], numbers[k]});
  std::sort(best.begin(), best.end(), [](const Ranked& a, const Ranked& b) {
    return a.score != b.score ? a.score > b.score : a.label < b.label;
  });
  best.resize(std::min(best.size(), count));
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
