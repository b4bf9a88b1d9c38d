// Reductions over groups of items that may span ranks, without a table of all groups anywhere.
#pragma once

#include <optional>
#include <span>

#include "temporank/parallel/exchange.hpp"

namespace temporank::parallel {

class Groups {
 public:
  /// `names[i]` is any number that item i shares with its group, on all ranks. Collective.
  Groups(const Comm& comm, std::span<const std::int64_t> names);

  /// The groups with a member on this rank are numbered 0..count().
  std::size_t count() const { return _names.size(); }
  std::uint32_t of(std::size_t item) const { return _of[item]; }
  std::int64_t name(std::size_t group) const { return _names[group]; }
  /// Members on all ranks.
  std::int64_t size(std::size_t group) const { return _sizes[group]; }
  /// True on exactly one of the ranks that hold the group.
  bool leads(std::size_t group) const { return _leads[group] != 0; }

  /// Folds the ranks' values for each group, and gives all of them the result. Collective.
  template <class T, class Fold>
  Buffer<T> combine(const Buffer<T>& values, Fold fold) const {
    Buffer<T> arrived = _router->send([&](std::size_t g) { return values[g]; });
    for (std::size_t k = 0; k < arrived.size(); ++k) {
      if (_first[k] != k) arrived[_first[k]] = fold(arrived[_first[k]], arrived[k]);
    }
    for (std::size_t k = 0; k < arrived.size(); ++k) arrived[k] = arrived[_first[k]];
    return _router->reply(std::move(arrived));
  }

  /// Each group's sum of `values`, one per item. Collective.
  Buffer<double> sums(std::span<const double> values) const;

  /// The same for any type with +. `value(item)` is called once for each item, in order. Collective.
  template <class Value>
  auto sums_of(Value value) const {
    using T = decltype(value(0));
    Buffer<T> local(count(), T{});
    for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
      // Short blocks keep the rounding error of a long sum small.
      for (std::size_t item = begin; item < end;) {
        T block{};
        for (const std::size_t stop = std::min(end, item + 512); item < stop; ++item)
          block = block + value(item);
        local[group] = local[group] + block;
      }
    });
    return combine(local, std::plus<>());
  }

  /// Calls `work(group, begin, end)` on each run of consecutive items of one group.
  template <class Work>
  void for_each_segment(Work work) const {
    std::size_t begin = 0;
    for (const std::size_t end : _segment_ends) {
      work(_of[begin], begin, end);
      begin = end;
    }
  }

 private:
  Buffer<std::uint32_t> _of;
  Buffer<std::uint32_t> _segment_ends;
  Buffer<std::int64_t> _names;
  Buffer<std::int64_t> _sizes;
  Buffer<std::uint8_t> _leads;
  Buffer<std::uint32_t> _first;  // at a group's meeting rank: the first arrival of the same group
  std::optional<Router> _router;
};

/// A sum in short blocks: vectorises, and its rounding error barely grows with the length.
double sum_of(std::span<const double> values);

}  // namespace temporank::parallel
