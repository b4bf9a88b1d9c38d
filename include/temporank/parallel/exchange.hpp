// All-to-all exchanges with 64-bit counts, in rounds of bounded messages. All are collective.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/base/texts.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

/// The most bytes in one MPI or HDF5 call. Tests lower it; it must be equal on all ranks.
std::size_t& message_bound();

/// Items for, or from, each rank.
using Counts = std::vector<std::size_t>;

inline std::size_t total_of(const Counts& counts) {
  return std::accumulate(counts.begin(), counts.end(), std::size_t{0});
}
Counts transpose(const Comm& comm, const Counts& sent);
void exchange_bytes(const Comm& comm, const void* send, const Counts& sent, void* receive,
                    const Counts& received, std::size_t item);

/// `items` are grouped by destination; the result is grouped by origin.
template <class T>
Buffer<T> exchange(const Comm& comm, Buffer<T> items, const Counts& sent, const Counts& received) {
  static_assert(std::is_trivially_copyable_v<T>);
  if (comm.size() == 1) return items;
  Buffer<T> result(total_of(received));
  exchange_bytes(comm, items.data(), sent, result.data(), received, sizeof(T));
  return result;
}

/// Carries one value per item to the item's destination, and answers back. Order is kept among the
/// items of one origin and destination.
class Router {
 public:
  template <class Destination>
  Router(const Comm& comm, std::size_t count, Destination destination)
      : _comm(comm), _count(count), _sent(static_cast<std::size_t>(comm.size()), 0) {
    if (comm.size() == 1) {
      _sent[0] = count;
    } else {
      _place.resize(count);
      for (std::size_t k = 0; k < count; ++k) _place[k] = static_cast<std::uint32_t>(destination(k));
      place_items();
    }
    _received = transpose(comm, _sent);
  }

  template <class Value>
  auto send(Value value) const {
    Buffer<std::decay_t<decltype(value(0))>> items(_count);
    if (_place.empty()) {
      for (std::size_t k = 0; k < _count; ++k) items[k] = value(k);
    } else {
      for (std::size_t k = 0; k < _count; ++k) items[_place[k]] = value(k);
    }
    return exchange(_comm, std::move(items), _sent, _received);
  }

  /// `answers` match what `send` returned; the result is in the items' own order.
  template <class T>
  Buffer<T> reply(Buffer<T> answers) const {
    if (_comm.size() == 1) return answers;
    const Buffer<T> grouped = exchange(_comm, std::move(answers), _received, _sent);
    Buffer<T> result(_count);
    for (std::size_t k = 0; k < _count; ++k) result[k] = grouped[_place[k]];
    return result;
  }

  /// How many items arrive from each rank.
  const Counts& received() const { return _received; }

 private:
  /// Turns `_place` from destinations into positions.
  void place_items();

  Comm _comm;
  std::size_t _count;
  Counts _sent;
  Counts _received;
  Buffer<std::uint32_t> _place;
};

/// Sends `text(k)` to `destination(k)`; they arrive in the order of a `Router` with those destinations.
/// Collective.
template <class Destination, class Text>
Texts send_texts(const Comm& comm, const Router& router, std::size_t count, Destination destination,
                 Text text) {
  Counts sent(static_cast<std::size_t>(comm.size()), 0);
  for (std::size_t k = 0; k < count; ++k) sent[static_cast<std::size_t>(destination(k))] += text(k).size();
  Counts next(sent.size());
  std::exclusive_scan(sent.begin(), sent.end(), next.begin(), std::size_t{0});
  Buffer<char> bytes(total_of(sent));
  for (std::size_t k = 0; k < count; ++k) {
    const std::string_view one = text(k);
    std::size_t& place = next[static_cast<std::size_t>(destination(k))];
    std::copy(one.begin(), one.end(), bytes.data() + place);
    place += one.size();
  }
  const auto lengths = router.send([&](std::size_t k) { return static_cast<std::uint32_t>(text(k).size()); });
  Buffer<std::uint64_t> ends(lengths.size());
  std::inclusive_scan(lengths.begin(), lengths.end(), ends.begin(), std::plus<>(), std::uint64_t{0});
  return {exchange(comm, std::move(bytes), sent, transpose(comm, sent)), std::move(ends)};
}

/// Items for one exchange: few enough to stay in cache, enough to fill a message to every rank.
inline std::size_t slice_size(const Comm& comm) {
  return std::max<std::size_t>(1U << 16U, static_cast<std::size_t>(comm.size()) << 11U);
}

}  // namespace temporank::parallel
