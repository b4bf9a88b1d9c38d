// A batch's times, exact in as few bytes as their range needs: two a row for sorted records.
#pragma once

#include <cstring>

#include "temporank/base/buffer.hpp"
#include "temporank/tables/time.hpp"

namespace temporank::tables {

struct TimeColumn {
  struct Scale {
    Time low = 0;
    Time high = 0;
    std::int64_t quantum = 1;
    std::size_t width = 2;
  };
  Scale scale;
  Buffer<char> bytes;  // (time - low) / quantum

  std::size_t size() const { return bytes.size() / scale.width; }
  bool empty() const { return bytes.empty(); }
  Time operator[](std::size_t k) const {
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

/// Collects times. Whole numbers of the unit, the usual case, never touch 128-bit division.
class TimeColumnBuilder {
 public:
  explicit TimeColumnBuilder(std::int64_t unit = second) : _unit(unit) {}
  void push_whole(std::int64_t units) {
    if (_exact.empty()) {
      _whole.push_back(units);
    } else {
      _exact.push_back(static_cast<Time>(units) * _unit);
    }
  }
  void push(Time time);
  /// Empties the builder.
  TimeColumn finish();

 private:
  std::int64_t _unit;
  Buffer<std::int64_t> _whole;
  std::vector<Time> _exact;
};

/// The times `origin + ticks[k] * quantum`.
TimeColumn pack_ticks(const Buffer<std::int64_t>& ticks, Time origin, std::int64_t quantum);

}  // namespace temporank::tables
