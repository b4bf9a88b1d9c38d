// The least that a pass can cost: bare loops over random pairs of nodes, with no snapshots and no messages.
// Each node has two floats, as in most cycles of a solve. The argument is the number of nodes. It prints the
// nanoseconds for a pair if its values are only read, and if they are mixed as a contact mixes them.
#include <fmt/format.h>

#include <chrono>
#include <random>
#include <string>

#include "temporank/base/buffer.hpp"

namespace {

using Value [[gnu::vector_size(8)]] = float;

/// Calls `work(a, b)` on the values of each pair, with the program's prefetching. Returns the best of three
/// runs.
template <class Work>
double nanoseconds_for_a_pair(Value* x, const temporank::Buffer<std::uint32_t>& ends, Work work) {
  constexpr std::size_t ahead = 96;
  const std::uint32_t* nodes = ends.data();
  const std::size_t count = ends.size() - ahead;
  std::chrono::duration<double, std::nano> best = std::chrono::hours(1);
  for (int run = 0; run < 3; ++run) {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t k = 0; k < count; k += 2) {
      __builtin_prefetch(&x[nodes[k + ahead]]);
      __builtin_prefetch(&x[nodes[k + ahead + 1]]);
      work(x[nodes[k]], x[nodes[k + 1]]);
    }
    best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
  }
  return 2 * best.count() / static_cast<double>(count);
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  temporank::Buffer<Value> x(argc == 2 ? std::stoul(argv[1]) : 500'000, Value{1, 2});
  temporank::Buffer<std::uint32_t> ends(40'000'000);
  std::mt19937 random(1);
  for (std::uint32_t& node : ends) node = static_cast<std::uint32_t>(random() % x.size());
  const double read = nanoseconds_for_a_pair(x.data(), ends, [](const Value& a, const Value& b) {
    static_cast<void>(Value{static_cast<const volatile Value&>(a)} +
                      Value{static_cast<const volatile Value&>(b)});
  });
  const double mixed = nanoseconds_for_a_pair(x.data(), ends, [](Value& a, Value& b) {
    const Value mean = (a + b) * 0.5F;
    a = b = mean;
  });
  fmt::print("{} {}\n", read, mixed);
}
