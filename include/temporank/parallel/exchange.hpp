// The exchanges of large data, by which items reach the ranks that must handle them.
//
// The ranks first tell each other how many items to expect, and then send them point to point. Counts have 64
// bits, and a long message is split, so nothing overflows MPI's `int`. Many short messages are relayed
// (grid.hpp). Every function that takes a communicator is collective.
//
// `Router` is our own, because most of its patterns are used once. With a `PetscSF` for each, the job of
// docs/performance.md takes 1.4 times as long, and nothing is relayed.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/base/hash.hpp"
#include "temporank/base/processor.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/parallel/grid.hpp"

namespace temporank::parallel {

/// The most bytes in one MPI or HDF5 call. Tests lower it; it must be equal on all ranks.
std::size_t& message_bound();

/// The number of items that go to, or come from, each rank.
using Counts = std::vector<std::size_t>;

inline std::size_t total_of(const Counts& counts) {
  return std::accumulate(counts.begin(), counts.end(), std::size_t{0});
}
/// Tells each rank how many items this one has for it, and returns how many each has for this one.
Counts transpose(const Comm& comm, const Counts& sent);
/// Sends `sent[p]` items of `item` bytes each to rank p, and receives `received[p]` from it. Both arrays are
/// in rank order.
void exchange_bytes(const Comm& comm, const void* send, const Counts& sent, void* receive,
                    const Counts& received, std::size_t item);

/// Sends `items`, which must be grouped by destination, and returns those that arrive, grouped by origin.
template <class T>
Buffer<T> exchange(const Comm& comm, Buffer<T> items, const Counts& sent, const Counts& received) {
  static_assert(std::is_trivially_copyable_v<T>);
  if (comm.size() == 1) return items;
  Buffer<T> result(total_of(received));
  exchange_bytes(comm, items.data(), sent, result.data(), received, sizeof(T));
  return result;
}

/// Sends the `bytes` of texts as `exchange` does, and cuts those that arrive into texts of
/// `received_lengths`.
Texts exchange_texts(const Comm& comm, Buffer<char> bytes, const Counts& sent,
                     std::span<const std::uint32_t> received_lengths);

/// Sends a value for each item of a list to a rank that the caller chooses, and can bring an answer back.
/// Items with the same origin and destination keep their order. One router can send several values for the
/// same items.
class Router {
 public:
  /// Item k, for k below `count`, goes to the rank `destination(k)`.
  template <class Destination>
  Router(const Comm& comm, std::size_t count, Destination destination)
      : _comm(comm), _count(count), _sent(static_cast<std::size_t>(comm.size()), 0) {
    if (comm.size() == 1) {
      _sent[0] = count;
    } else {
      _positions.resize(count);
      for (std::size_t k = 0; k < count; ++k) _positions[k] = static_cast<std::uint32_t>(destination(k));
      place_items();
    }
    _received = transpose(comm, _sent);
  }

  /// Sends `value(k)` for each item k, and returns the values that arrive here.
  template <class Value>
  auto send(Value value) const {
    Buffer<std::decay_t<decltype(value(0))>> items(_count);
    if (_positions.empty()) {
      for (std::size_t k = 0; k < _count; ++k) items[k] = value(k);
    } else {
      for_each_read_ahead(
          0, _count, [positions = _positions.data()](std::size_t k) { return positions[k]; },
          [&, out = items.data()](std::size_t k, std::uint32_t position) { out[position] = value(k); });
    }
    return exchange(_comm, std::move(items), _sent, _received);
  }

  /// Takes one answer for each value that `send` returned, and returns the answers to this rank's own items,
  /// in their order.
  template <class T>
  Buffer<T> reply(Buffer<T> answers) const {
    if (_comm.size() == 1) return answers;
    const Buffer<T> grouped = exchange(_comm, std::move(answers), _received, _sent);
    Buffer<T> result(_count);
    for (std::size_t k = 0; k < _count; ++k) result[k] = grouped[_positions[k]];
    return result;
  }

  /// Does the same for answers that are texts.
  Texts reply(const Texts& answers) const;

  /// How many items arrive from each rank.
  const Counts& received() const { return _received; }

 private:
  /// Replaces the destination of each item in `_positions` by its position in the send buffer, with a
  /// counting sort.
  void place_items();

  Comm _comm;
  std::size_t _count;
  Counts _sent;
  Counts _received;
  Buffer<std::uint32_t> _positions;  // of each item in the send buffer; empty on a single rank
};

/// Sends `text(k)` to the rank `destination(k)`, and returns the texts that arrive. `router` must have those
/// same destinations, and the texts arrive in the order of its values.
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
    copy_text(one, bytes.data() + place);
    place += one.size();
  }
  return exchange_texts(comm, std::move(bytes), sent, router.send([&](std::size_t k) {
    return static_cast<std::uint32_t>(text(k).size());
  }));
}

/// How many items one exchange should have. They are few enough to stay in the cache, but enough to fill a
/// message to every rank of a row of the grid.
inline std::size_t slice_size(const Comm& comm) {
  return std::max<std::size_t>(1U << 16U, static_cast<std::size_t>(Grid(comm.size()).columns()) << 13U);
}

/// Takes most repeats out of a list of keys before it is sent, so that a frequent key does not flood one
/// rank.
///
/// Repeats are found through a small direct-mapped cache of recent keys. A frequent key stays in it, and a
/// repeat that it misses costs only one more value in a message. `Key` is an unsigned integer, and no key may
/// have all its bits set.
template <class Key>
struct MostlyDistinct {
  explicit MostlyDistinct(std::span<const Key> list) : keys(list.size() + 1), slots(list.size()) {
    struct Seen {
      Key key = ~Key{0};
      std::uint32_t slot = 0;
    };
    constexpr unsigned bits = 11;  // So many entries fit in the processor's first-level cache.
    std::array<Seen, std::size_t{1} << bits> cache{};
    std::uint32_t count = 0;
    for (std::size_t k = 0; k < list.size(); ++k) {
      const Key key = list[k];
      Seen& seen = cache[hash_to_bits(key, bits)];
      // The key is always written to the end of the list, which grows over it only if it is new. That needs
      // no branch.
      const std::uint32_t fresh = seen.key != key ? 1 : 0;
      seen = {key, seen.slot + ((count - seen.slot) & (0U - fresh))};
      keys[count] = key;
      count += fresh;
      slots[k] = seen.slot;
    }
    keys.resize(count);
  }

  /// Takes a value for each of `keys`, and returns one for each key of the original list.
  template <class T>
  Buffer<T> expand(const Buffer<T>& values) const {
    Buffer<T> all(slots.size());
    for (std::size_t k = 0; k < all.size(); ++k) all[k] = values[slots[k]];
    return all;
  }

  Buffer<Key> keys;
  Buffer<std::uint32_t> slots;  // for each key of the original list, its index in `keys`
};

/// Calls `take` on rank 0 for the chunks of every rank, in rank order. Each call of `more` is given an empty
/// string, and puts the rank's next chunk in it, or nothing when there is no more. `take` also gets that
/// empty chunk. Neither may throw. Each chunk is one message, so it should be of bounded size, and rank 0
/// never holds more than one.
void stream_to_root(const Comm& comm, const std::function<void(std::string&)>& more,
                    const std::function<void(std::string_view)>& take);

}  // namespace temporank::parallel
