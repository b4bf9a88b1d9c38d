// The loops over the labels and their keys, which are written so that the compiler can use vector
// instructions.
#include "temporank/input/parquet/parquet_keys.hpp"

#include "temporank/base/processor.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/contacts/parsed_rows.hpp"

namespace temporank::input {
namespace {

/// Whether a string is a label just as it stands.
bool is_clean_label(std::string_view label) {
  return !label.empty() && label.size() <= max_label_bytes && !is_blank(label.front()) &&
         !is_blank(label.back()) && is_utf8(label);
}

}  // namespace

TEMPORANK_VECTORISED void key_integers(std::span<const std::int64_t> integers, std::uint64_t* keys) {
  for (std::size_t row = 0; row < integers.size(); ++row) {
    const auto number = static_cast<std::uint64_t>(integers[row]);
    keys[row] = number < LabelList::packable_numbers ? LabelList::number_key(number) : unusual_row;
  }
}

void key_reals(std::span<const double> reals, std::uint64_t* keys) {
  for (std::size_t row = 0; row < reals.size(); ++row) {
    const std::int64_t number = whole_number_in(reals[row]);
    keys[row] = number >= 0 ? LabelList::number_key(static_cast<std::uint64_t>(number)) : unusual_row;
  }
}

TEMPORANK_VECTORISED bool key_strings(std::span<const ParquetText> labels, std::uint64_t* keys) {
  std::size_t row = 0;
  // Phone numbers usually have one length, and the compiler then takes all that depends on it out of this
  // loop.
  if (const std::size_t size = labels[0].size; size >= 8 && size <= 15) {
    while (row < labels.size() && labels[row].size == size &&
           (keys[row] = LabelList::pack_unpadded({labels[row].data, size})) != 0)
      ++row;
  }
  bool any_unpacked = false;
  for (; row < labels.size(); ++row) {
    keys[row] = LabelList::pack_unpadded(labels[row].view());
    if (keys[row] != 0) continue;
    any_unpacked = true;
    if (!is_clean_label(labels[row].view())) keys[row] = unusual_row;
  }
  return any_unpacked;
}

TEMPORANK_VECTORISED std::size_t first_unusual_row(const ChunkKeys& keys, std::size_t begin) {
  const auto is_unusual = [&](std::size_t row) {
    return static_cast<std::uint64_t>(keys[0][row] == unusual_row) |
           static_cast<std::uint64_t>(keys[1][row] == unusual_row);
  };
  // A block of rows is tested without a branch, so that vector instructions can do it.
  constexpr std::size_t block = 32;
  std::size_t row = begin;
  for (; row + block <= keys[0].size(); row += block) {
    std::uint64_t found = 0;
    for (std::size_t k = 0; k < block; ++k) found |= is_unusual(row + k);
    if (found != 0) break;
  }
  while (row < keys[0].size() && is_unusual(row) == 0) ++row;
  return row;
}

TEMPORANK_VECTORISED KeyCounts count_keys(const ChunkKeys& keys, std::size_t begin, std::size_t end) {
  KeyCounts counts;
  for (std::size_t row = begin; row < end; ++row) {
    counts.text_labels +=
        static_cast<std::size_t>(keys[0][row] == 0) + static_cast<std::size_t>(keys[1][row] == 0);
    counts.dropped_rows += one_if_dropped(keys[0][row], keys[1][row]);
  }
  return counts;
}

TEMPORANK_VECTORISED void interleave(const ChunkKeys& keys, std::size_t begin, std::size_t end,
                                     std::uint64_t* pairs) {
  const std::uint64_t* sources = keys[0].data() + begin;
  const std::uint64_t* targets = keys[1].data() + begin;
  for (std::size_t k = 0; k < end - begin; ++k) {
    pairs[2 * k] = sources[k];
    pairs[2 * k + 1] = targets[k];
  }
}

}  // namespace temporank::input
