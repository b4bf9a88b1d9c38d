// Reorders a list of strings. The reads are in random order, so they are prefetched.
#include "temporank/base/texts.hpp"

namespace temporank {
inline namespace base {

Texts Texts::in_order(std::span<const std::uint32_t> order) const {
  constexpr std::size_t ahead = 16;
  Buffer<std::uint64_t> ends(order.size());
  std::uint64_t end = 0;
  for (std::size_t k = 0; k < order.size(); ++k) ends[k] = end += (*this)[order[k]].size();
  Buffer<char> bytes(end);
  char* next = bytes.data();
  for (std::size_t k = 0; k < order.size(); ++k) {
    if (k + 2 * ahead < order.size()) {
      // A string's address is known only once its entry of `_ends` has arrived, so that is fetched earlier.
      __builtin_prefetch(&_ends[order[k + 2 * ahead]]);
      __builtin_prefetch((*this)[order[k + ahead]].data());
    }
    const std::string_view text = (*this)[order[k]];
    copy_text(text, next);
    next += text.size();
  }
  return {std::move(bytes), std::move(ends)};
}

}  // namespace base
}  // namespace temporank
