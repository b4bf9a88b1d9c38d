// Two spreads against the direction of the walk find the highest node of each closed class. A third, along
// the walk, gives its number to the rest of the class.
#include "temporank/solve/classes.hpp"

namespace temporank::solve {
namespace {

/// A number type for `walk::Pass`. A mark crosses any transition whose probability is not 0, and the greatest
/// mark that arrives at a node is kept.
struct Mark {
  static constexpr std::int64_t none = INT64_MIN;
  std::int64_t value = none;
  Mark operator*(double probability) const { return {probability > 0 ? value : none}; }
  Mark operator+(const Mark& other) const { return {std::max(value, other.value)}; }
};

/// Going forward, a node gets the marks of the nodes that can reach it. Going backward, it gets those of the
/// nodes that it can reach.
enum class Direction { forward, backward };

/// Repeats passes until no mark grows. Returns false if the cycles run out first. Collective.
bool spread(const walk::Walk& walk, CycleBudget& budget, Direction direction, Buffer<Mark>& marks) {
  walk::Pass<Mark> pass = walk.pass<Mark>();
  for (bool grown = true; grown;) {
    budget.checkpoint_if_due();
    if (budget.left() < 1) return false;
    budget.report().progress("finding the closed classes", 0, fmt::format("cycle {}", budget.cycles()));
    Buffer<Mark> moved = marks;
    if (direction == Direction::forward) {
      walk.forward(pass, std::span(moved), 0, walk.snapshots());
    } else {
      walk.backward(pass, std::span(moved), 0, walk.snapshots());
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
  // Each node learns the highest node that it can reach.
  for (std::size_t i = 0; i < marks.size(); ++i) marks[i] = {number(i)};
  if (!spread(walk, budget, Direction::backward, marks)) return {};
  const Buffer<Mark> highest = marks;
  // Each node learns the lowest such value among the nodes that it can reach. Negation makes that a maximum.
  for (Mark& mark : marks) mark.value = -mark.value;
  if (!spread(walk, budget, Direction::backward, marks)) return {};
  // If both values are the node's own number, every node that it reaches can reach it in return. It is then
  // the highest node of a closed class, and the class is all that it reaches.
  for (std::size_t i = 0; i < marks.size(); ++i) {
    marks[i] = {highest[i].value == number(i) && marks[i].value == -number(i) ? number(i) : Mark::none};
  }
  if (!spread(walk, budget, Direction::forward, marks)) return {};
  Buffer<std::int64_t> classes(marks.size());
  for (std::size_t i = 0; i < marks.size(); ++i) classes[i] = std::max(marks[i].value, no_class);
  return classes;
}

}  // namespace temporank::solve
