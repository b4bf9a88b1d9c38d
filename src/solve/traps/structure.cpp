// The test reuses `walk::Pass`, with a number type whose sum is the union of two sets of marks.
#include "temporank/solve/traps/structure.hpp"

#include "temporank/base/hash.hpp"

namespace temporank::solve {
namespace {

/// The test gives up after twice the cycles that a network which mixes needs.
constexpr int most_test_cycles = 6;

/// The set of marks that a node can reach without an improbable move, with one bit for each mark.
struct ReachedMarks {
  std::uint64_t bits;
  ReachedMarks operator*(double factor) const { return {factor >= improbable ? bits : 0}; }
  ReachedMarks operator+(const ReachedMarks& other) const { return {bits | other.bits}; }
};

}  // namespace

bool may_have_traps(const walk::Walk& walk, const std::function<bool(std::size_t)>& matters,
                    const std::function<bool()>& may_go_on) {
  const walk::Steps& steps = walk.steps();
  // The heaviest strength has the lowest probabilities, both to stay and to move for each unit of weight.
  const walk::Transition heaviest = walk::transition_of(walk.q(), steps.heaviest_strength);
  if (std::min({heaviest.stay, heaviest.move, steps.lightest_weight}) >= improbable) return false;

  Buffer<ReachedMarks> marks(walk.size());
  const auto own_mark = [first = static_cast<std::uint64_t>(walk.network().nodes.first)](std::size_t node) {
    return std::uint64_t{1} << (mix(first + node) % 64);
  };
  for (std::size_t i = 0; i < marks.size(); ++i) marks[i] = {own_mark(i)};
  walk::Pass<ReachedMarks> pass = walk.pass<ReachedMarks>();
  for (int cycle = 0; cycle < most_test_cycles && may_go_on(); ++cycle) {
    const linalg::LogEvent event("TrapTest");
    steps.steps.all().for_each_reversed([&](const walk::Step& step) { pass.backward(step, marks.data()); });
    bool lacking = false;
    for (std::size_t i = 0; i < marks.size(); ++i) {
      marks[i].bits |= own_mark(i);
      lacking = lacking || (marks[i].bits != UINT64_MAX && matters(i));
    }
    if (!walk.comm().any(lacking)) return false;
  }
  return true;
}

}  // namespace temporank::solve
