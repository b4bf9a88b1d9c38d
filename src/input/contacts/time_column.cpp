// Chooses the narrowest integer type for the offsets of a column, and writes them.
#include "temporank/input/contacts/time_column.hpp"

#include <algorithm>

#include "temporank/base/processor.hpp"

namespace temporank::input {
namespace {

/// Fills `column` with `offset(0)` to `offset(count - 1)`, each as a `T`.
template <class T, class Offset>
void store(TimeColumn& column, std::size_t count, Offset offset) {
  column.scale.width = sizeof(T);
  column.bytes.resize(count * sizeof(T));
  char* bytes = column.bytes.data();
  for (std::size_t k = 0; k < count; ++k) {
    const auto value = static_cast<T>(offset(k));
    std::memcpy(bytes + k * sizeof(T), &value, sizeof(T));
  }
}

/// Makes a column of `count` times from `low` to `high`. `offset(k)` is (time k - low) / quantum.
template <class Offset>
TimeColumn pack(Time low, Time high, std::int64_t quantum, std::size_t count, Offset offset) {
  TimeColumn column{{low, high, quantum}, {}};
  const Time range = (high - low) / quantum;
  if (range <= UINT16_MAX) {
    store<std::uint16_t>(column, count, offset);
  } else if (range <= UINT32_MAX) {
    store<std::uint32_t>(column, count, offset);
  } else if (range <= UINT64_MAX) {
    store<std::uint64_t>(column, count, offset);
  } else {
    store<Time>(column, count, offset);
  }
  return column;
}

/// Only processors with AVX2 can compare several integers of 64 bits at once.
TEMPORANK_VECTORISED std::pair<std::int64_t, std::int64_t> range_of(std::span<const std::int64_t> ticks) {
  std::int64_t low = ticks[0];
  std::int64_t high = low;
  for (const std::int64_t tick : ticks) {
    low = std::min(low, tick);
    high = std::max(high, tick);
  }
  return {low, high};
}

}  // namespace

TimeColumn pack_ticks(const Buffer<std::int64_t>& ticks, Time origin, std::int64_t quantum) {
  if (ticks.empty()) return {};
  const auto [low, high] = range_of(ticks);
  // The offsets are computed without sign, because a difference of two ticks may not fit in a signed integer.
  return pack(origin + Time{low} * quantum, origin + Time{high} * quantum, quantum, ticks.size(),
              [low = low, values = ticks.data()](std::size_t k) {
                return static_cast<std::uint64_t>(values[k]) - static_cast<std::uint64_t>(low);
              });
}

void TimeColumnBuilder::push_whole(std::span<const std::int64_t> times) {
  if (_exact.empty()) return append(_whole, times.data(), times.size());
  for (const std::int64_t one : times) push_whole(one);
}

void TimeColumnBuilder::push(Time time) {
  if (_exact.empty()) {
    if (time > INT64_MIN && time <= INT64_MAX && static_cast<std::int64_t>(time) % _unit == 0) {
      _whole.push_back(static_cast<std::int64_t>(time) / _unit);
      return;
    }
    for (const std::int64_t whole : _whole) _exact.push_back(Time{whole} * _unit);
    _whole.clear();
  }
  _exact.push_back(time);
}

TimeColumn TimeColumnBuilder::finish() {
  TimeColumn column = pack_ticks(_whole, 0, _unit);
  if (!_exact.empty()) {
    const auto range = std::minmax_element(_exact.begin(), _exact.end());
    const Time low = *range.first;
    column = pack(low, *range.second, 1, _exact.size(), [&](std::size_t k) { return _exact[k] - low; });
  }
  _whole.clear();
  _exact.clear();
  return column;
}

}  // namespace temporank::input
