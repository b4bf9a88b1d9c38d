// Reductions over groups of items that may span ranks, such as the nodes of each connected component.
//
// There may be nearly as many groups as items, so no rank holds a table of all groups. Instead a hash of a
// group's name picks the rank that reduces it. Every rank with members of the group sends one value there,
// and gets the result back. A reduction thus costs two exchanges, of one value for each group on each rank.
// On many ranks the values are first reduced along the rows of the grid (grid.hpp), so that a group which
// spans them all does not send p values to one rank.
#pragma once

#include <span>

#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {

/// Divides the items of all ranks into groups, and reduces values over each group.
class Groups {
 public:
  /// `names[i]` is the name of the group of this rank's item i. A name is any number, and means the same
  /// group on all ranks. Collective.
  Groups(const Comm& comm, std::span<const std::int64_t> names);

  /// The number of groups with a member on this rank. The methods below number them from 0 to `count() - 1`.
  std::size_t count() const { return _names.size(); }
  /// The group of one of this rank's items.
  std::uint32_t of(std::size_t item) const { return _of[item]; }
  std::int64_t name(std::size_t group) const { return _names[group]; }
  /// The number of the group's members on all ranks together.
  std::int64_t size(std::size_t group) const { return _sizes[group]; }
  /// True on exactly one of the ranks that hold members of the group, so that a group can be counted once.
  bool leads(std::size_t group) const { return _leads[group] != 0; }

  /// Takes one value for each of this rank's groups. For each group, it reduces the values of all ranks with
  /// `fold`, in a fixed order, and returns the result on each of those ranks. Collective.
  template <class T, class Fold>
  Buffer<T> combine(Buffer<T> values, Fold fold) const {
    for (const Hop& hop : _hops) {
      const Buffer<T> arrived = hop.router.send([&](std::size_t g) { return values[g]; });
      values.clear();
      for (std::size_t k = 0; k < arrived.size(); ++k) {
        if (hop.groups[k] == values.size()) {
          values.push_back(arrived[k]);
        } else {
          values[hop.groups[k]] = fold(values[hop.groups[k]], arrived[k]);
        }
      }
    }
    for (auto hop = _hops.rbegin(); hop != _hops.rend(); ++hop) {
      Buffer<T> answers(hop->groups.size());
      for (std::size_t k = 0; k < answers.size(); ++k) answers[k] = values[hop->groups[k]];
      values = hop->router.reply(std::move(answers));
    }
    return values;
  }

  /// Sums `values`, which has one entry for each item, over each group. It adds pairwise, by `sum_of`.
  /// Collective.
  Buffer<double> sums(std::span<const double> values) const;

  /// Like `sums`, for any type with +. `value(item)` is called once for each item, in order. The terms are
  /// added in another order than in `sums`, so the two may round differently. Collective.
  template <class Value>
  auto sums_of(Value value) const {
    using T = decltype(value(0));
    Buffer<T> local(count(), T{});
    for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
      // Partial sums of 512 terms keep the rounding error of a long sum small.
      for (std::size_t item = begin; item < end;) {
        T partial{};
        for (const std::size_t stop = std::min(end, item + 512); item < stop; ++item)
          partial = partial + value(item);
        local[group] = local[group] + partial;
      }
    });
    return combine(std::move(local), std::plus<>());
  }

  /// Calls `work(group, begin, end)` on each segment, that is, each longest range of consecutive items
  /// of one group.
  template <class Work>
  void for_each_segment(Work work) const {
    std::size_t begin = 0;
    for (const std::size_t end : _segment_ends) {
      work(_of[begin], begin, end);
      begin = end;
    }
  }

 private:
  /// Takes one value for each group of this rank toward the rank that reduces the group.
  struct Hop {
    Router router;
    Buffer<std::uint32_t> groups;  // of the values that arrive, numbered in order of first arrival
  };

  Buffer<std::uint32_t> _of;            // by item
  Buffer<std::uint32_t> _segment_ends;  // by segment
  Buffer<std::int64_t> _names;          // by group
  Buffer<std::int64_t> _sizes;          // by group
  Buffer<std::uint8_t> _leads;          // by group
  std::vector<Hop> _hops;
};

/// Sums `values` by pairwise summation, whose rounding error grows only with the logarithm of their number.
/// Not collective.
double sum_of(std::span<const double> values);

}  // namespace temporank::parallel
