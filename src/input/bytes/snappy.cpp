// Runs the fast steps on two blocks in turn, and the checked ones on their last elements and on any unusual
// one.
#include "temporank/input/bytes/snappy.hpp"

#include <optional>

#include "temporank/input/bytes/snappy_steps.hpp"

namespace temporank::input {
namespace {

using snappy::Cursor;

/// Takes elements of the blocks `cursors[K]` in turn, until one is nearly at its end. Returns false if one
/// is damaged.
template <class Steps, std::size_t... K>
[[gnu::noinline]] bool take_most(Cursor* cursors) {
  while (std::size_t steps = std::min({snappy::safe_steps(cursors[K])...})) {
    std::array paths{Steps(cursors[K])...};
    Cursor* stopped = nullptr;
    const auto advance = [&](std::size_t k) __attribute__((always_inline)) {
      if (!paths[k].advance()) stopped = cursors + k;
      return stopped == nullptr;
    };
    while (steps > 0 && (advance(K) && ...)) --steps;
    (paths[K].update(cursors[K]), ...);
    if (stopped != nullptr && !stopped->take_element()) return false;
  }
  return true;
}

/// Returns whether the elements of each block fill its output exactly.
template <class Steps>
bool take_all(std::vector<Cursor>& cursors) {
  for (std::size_t k = 0; k < cursors.size(); ++k) {
    Cursor& cursor = cursors[k];
    if (k + 1 < cursors.size()) {
      if (!take_most<Steps, 0, 1>(&cursor)) return false;
      // The block that has more left goes on beside the next one.
      if (snappy::safe_steps(cursor) > 0) std::swap(cursor, cursors[k + 1]);
    }
    bool valid = take_most<Steps, 0>(&cursor);
    while (valid && cursor.input_left() > 0) valid = cursor.take_element();
    if (!valid || cursor.output_left() > 0) return false;
  }
  return true;
}

/// Reads the size of a block, and grows its buffer by that and by `spare_bytes`. Returns nothing if it is
/// damaged.
std::optional<Cursor> start_block(const SnappyBlock& block) {
  const std::span<const std::uint8_t> packed = block.packed;
  std::size_t size = 0;
  std::size_t header = 0;
  for (bool more = true; more; ++header) {
    if (header == packed.size() || header == 5) return {};
    size |= std::size_t{packed[header] & 0x7FU} << 7 * header;
    more = packed[header] >= 0x80;
  }
  // Three bytes stand for at most 64, so a damaged size cannot claim much memory.
  if (size > 22 * packed.size()) return {};
  const std::size_t before = block.out->size();
  block.out->resize(before + size + snappy::spare_bytes);
  std::uint8_t* first = block.out->data() + before;
  return Cursor{packed.data() + header, packed.data() + packed.size(), first, first, first + size};
}

}  // namespace

bool unpack_snappy(std::span<const SnappyBlock> blocks) {
  std::vector<Cursor> mostly_copies;
  std::vector<Cursor> others;
  for (const SnappyBlock& block : blocks) {
    const std::optional<Cursor> cursor = start_block(block);
    if (!cursor) return false;
    // Strings that hardly pack, such as hashes, have nearly as many literals as copies.
    const bool packs_well = 4 * cursor->input_left() < 3 * cursor->output_left();
    (block.holds_strings && packs_well ? mostly_copies : others).push_back(*cursor);
  }
  if (!take_all<snappy::ElementSteps>(mostly_copies) || !take_all<snappy::PairSteps>(others)) return false;
  for (const SnappyBlock& block : blocks) block.out->resize(block.out->size() - snappy::spare_bytes);
  return true;
}

}  // namespace temporank::input
