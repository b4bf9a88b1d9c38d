#include "temporank/solve/classes.hpp"

namespace temporank::solve {
namespace {

/// The greatest mark that can arrive at all.
struct Mark {
  static constexpr std::int64_t none = INT64_MIN;
  std::int64_t value;
  Mark operator*(double chance) const { return {chance > 0 ? value : none}; }
  Mark operator+(const Mark& other) const { return {std::max(value, other.value)}; }
};

enum class Way { downstream, upstream };

/// Spreads the marks until none grows; false if the cycles run out first.
bool spread(const walk::Walk& walk, CycleBudget& budget, Way way, Buffer<Mark>& marks) {
  walk::Pass<Mark> pass = walk.pass<Mark>();
  const walk::StepList& steps = walk.steps().steps;
  for (bool grown = true; grown;) {
    budget.checkpoint_if_due();
    if (budget.left() < 1) return false;
    budget.report().progress("finding the closed classes", 0, fmt::format("cycle {}", budget.cycles()));
    Buffer<Mark> moved = marks;
    for (std::size_t k = 0; k < steps.size(); ++k) {
      if (way == Way::downstream) {
        pass.forward(steps[k], moved.data());
      } else {
        pass.backward(steps[steps.size() - 1 - k], moved.data());
      }
    }
    budget.count();
    grown = false;
    for (std::size_t i = 0; i < marks.size(); ++i) {
      grown = grown || moved[i].value > marks[i].value;
      marks[i] = marks[i] + moved[i];
    }
    grown = walk.comm().any(grown);
  }
  return true;
}

}  // namespace

std::optional<Buffer<std::int64_t>> closed_classes(const walk::Walk& walk, CycleBudget& budget) {
  const auto number = [&](std::size_t i) {
    return walk.network().nodes.first + static_cast<std::int64_t>(i);
  };
  Buffer<Mark> marks(walk.size());
  // The highest node that each can reach; then the lowest of those that it can reach.
  for (std::size_t i = 0; i < marks.size(); ++i) marks[i] = {number(i)};
  if (!spread(walk, budget, Way::upstream, marks)) return {};
  const Buffer<Mark> highest = marks;
  for (Mark& mark : marks) mark.value = -mark.value;
  if (!spread(walk, budget, Way::upstream, marks)) return {};
  // Where both are the node itself, all that it reaches reach it back: it heads a closed class.
  for (std::size_t i = 0; i < marks.size(); ++i) {
    marks[i] = {highest[i].value == number(i) && marks[i].value == -number(i) ? number(i) : Mark::none};
  }
  if (!spread(walk, budget, Way::downstream, marks)) return {};
  Buffer<std::int64_t> classes(marks.size());
  for (std::size_t i = 0; i < marks.size(); ++i) classes[i] = std::max(marks[i].value, no_class);
  return classes;
}

}  // namespace temporank::solve
