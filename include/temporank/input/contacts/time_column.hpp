// Stores the times of a batch exactly, in as few bytes as their range needs. Each time is kept as its offset
// from the earliest, in 2, 4, 8 or 16 bytes. If the input is sorted by time, a batch covers a short period,
// and two bytes a row often suffice.
#pragma once

#include <cstring>
#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/base/time.hpp"

namespace temporank::input {

/// A compressed array of times, with random access.
struct TimeColumn {
  /// How the offsets in `bytes` map to times.
  struct Scale {
    Time low = 0;              // the earliest time
    Time high = 0;             // the latest time
    std::int64_t quantum = 1;  // nanoseconds in one unit of offset
    std::size_t width = 2;     // bytes in one offset
  };
  Scale scale;
  Buffer<char> bytes;  // the offset (time - low) / quantum of each row

  std::size_t size() const { return bytes.size() / scale.width; }
  bool empty() const { return bytes.empty(); }
  [[gnu::always_inline]] Time operator[](std::size_t k) const {
    switch (scale.width) {
      case 2:
        return at<std::uint16_t>(k);
      case 4:
        return at<std::uint32_t>(k);
      case 8:
        return at<std::uint64_t>(k);
      default:
        return at<Time>(k);
    }
  }

 private:
  template <class T>
  Time at(std::size_t k) const {
    T offset;
    std::memcpy(&offset, bytes.data() + k * sizeof(T), sizeof(T));
    return scale.low + static_cast<Time>(offset) * scale.quantum;
  }
};

/// Collects the times for a `TimeColumn`. While all are whole numbers of the unit, which is the usual case,
/// they are kept in 64 bits and need no 128-bit division. The first time that is not converts them all to
/// nanoseconds.
class TimeColumnBuilder {
 public:
  explicit TimeColumnBuilder(std::int64_t unit = one_second) : _unit(unit) {}
  std::int64_t unit() const { return _unit; }
  /// Appends a time that is given as a number of units.
  [[gnu::always_inline]] void push_whole(std::int64_t units) {
    if (_exact.empty()) {
      _whole.push_back(units);
    } else {
      _exact.push_back(static_cast<Time>(units) * _unit);
    }
  }
  void push_whole(std::span<const std::int64_t> times);
  /// Appends a time that is given in nanoseconds.
  void push(Time time);
  /// Returns the times as a column, and empties the builder.
  TimeColumn finish();

 private:
  std::int64_t _unit;
  Buffer<std::int64_t> _whole;  // the times in units, while `_exact` is empty
  std::vector<Time> _exact;     // otherwise, the times in nanoseconds
};

/// Returns the column of the times `origin + ticks[k] * quantum`.
TimeColumn pack_ticks(const Buffer<std::int64_t>& ticks, Time origin, std::int64_t quantum);

}  // namespace temporank::input
