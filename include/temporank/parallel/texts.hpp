// Many strings in one array, so that one long string costs only its own length.
#pragma once

#include <string_view>

#include "temporank/parallel/exchange.hpp"

namespace temporank {

class Texts {
 public:
  Texts() = default;
  /// `ends[k]` is where string k ends in `bytes`.
  Texts(Buffer<char> bytes, Buffer<std::uint64_t> ends) : _bytes(std::move(bytes)), _ends(std::move(ends)) {}

  std::size_t size() const { return _ends.size(); }
  std::string_view operator[](std::size_t k) const {
    const std::size_t begin = k == 0 ? 0 : _ends[k - 1];
    return {_bytes.data() + begin, _ends[k] - begin};
  }
  void push_back(std::string_view text) {
    const std::size_t begin = _bytes.size();
    _bytes.resize(begin + text.size());
    std::copy(text.begin(), text.end(), _bytes.data() + begin);
    _ends.push_back(_bytes.size());
  }
  void clear() {
    _bytes.clear();
    _ends.clear();
  }
  /// The strings `order[0]`, `order[1]`, ...
  Texts in_order(std::span<const std::uint32_t> order) const;
  const Buffer<char>& bytes() const { return _bytes; }
  const Buffer<std::uint64_t>& ends() const { return _ends; }

 private:
  Buffer<char> _bytes;
  Buffer<std::uint64_t> _ends;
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

}  // namespace temporank
