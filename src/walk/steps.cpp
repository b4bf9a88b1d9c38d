// Encodes and decodes the records of steps. A record starts at a multiple of 8 bytes, and each array in it is
// aligned for its type.
#include "temporank/walk/steps.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace temporank::walk {
namespace {

/// Calls `visit` on each array of a step, in the order of the record and of the bits of its mask. The index
/// pairs need no alignment, so they follow the header directly, and share its padding in a small step.
template <class AnyStep, class Visit>
void for_each_array(AnyStep& step, Visit visit) {
  [&](auto&... arrays) { (visit(arrays), ...); }(
      step.pairs, step.half_edges, step.active, step.edges, step.edge_weights, step.out_weights,
      step.out.active, step.out.slots, step.out.messages, step.in.active, step.in.slots, step.in.messages,
      step.pair_delays, step.half_edge_delays, step.active_delays, step.pair_strengths,
      step.half_edge_strengths);
}

/// `IndexPairs` reads and writes whole words, and so needs this many bytes after the last record of a chunk.
constexpr std::size_t spare_bytes = 8;

/// The lowest bit of the mask says that `Step::in` is the same as `Step::out`, and is not stored. Those of
/// the arrays follow.
constexpr unsigned symmetric_bit = 1;

/// Writes an integer as LEB128: seven bits a byte, lowest first, with the top bit set on all bytes but the
/// last.
void write_integer(std::uint64_t value, std::uint8_t*& out) {
  for (; value >= 128; value >>= 7U) *out++ = static_cast<std::uint8_t>(value | 128U);
  *out++ = static_cast<std::uint8_t>(value);
}

std::uint64_t read_integer(const std::uint8_t*& in) {
  std::uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    const std::uint64_t byte = *in++;
    value |= (byte & 127U) << shift;
    if (byte < 128) return value;
  }
}

std::int64_t snapshot_of(const std::uint8_t* record) {
  return static_cast<std::int64_t>(read_integer(record));
}

std::size_t padded(std::size_t bytes, std::size_t alignment) {
  return (bytes + alignment - 1) / alignment * alignment;
}

/// Where in a record an array starts, if what comes before it ends at `offset`.
template <class T>
std::size_t start_of(std::span<const T> /*array*/, std::size_t offset) {
  return padded(offset, alignof(T));
}
template <class Pair>
std::size_t start_of(const IndexPairs<Pair>& /*pairs*/, std::size_t offset) {
  return offset;
}

/// What the header says of an array that is not empty, as one integer. For most arrays that is the length.
/// For index pairs it is the length times 256, plus the format.
template <class T>
std::uint64_t shape_of(std::span<const T> array) {
  return array.size();
}
template <class Pair>
std::uint64_t shape_of(const IndexPairs<Pair>& pairs) {
  const PairFormat format = pairs.shortest_format();
  return pairs.size() << 8U | (format.first_bits - 1U) << 3U | (format.bytes - 1U);
}

PairFormat format_in(std::uint64_t shape) {
  return {static_cast<std::uint8_t>((shape >> 3U & 31U) + 1), static_cast<std::uint8_t>((shape & 7U) + 1)};
}

/// Returns a view of an array of this shape at `data`. The first argument only gives the type.
template <class T>
std::span<const T> view_of(std::span<const T> /*type*/, const std::uint8_t* data, std::uint64_t shape) {
  return {reinterpret_cast<const T*>(data), shape};
}
template <class Pair>
IndexPairs<Pair> view_of(const IndexPairs<Pair>& /*type*/, const std::uint8_t* data, std::uint64_t shape) {
  return {data, shape >> 8U, format_in(shape)};
}

/// Writes an array in this shape, and returns its end.
template <class T>
std::uint8_t* write_array(std::span<const T> array, std::uint64_t /*shape*/, std::uint8_t* out) {
  std::memcpy(out, array.data(), array.size_bytes());
  return out + array.size_bytes();
}
template <class Pair>
std::uint8_t* write_array(const IndexPairs<Pair>& pairs, std::uint64_t shape, std::uint8_t* out) {
  return pairs.store(format_in(shape), out);
}

}  // namespace

/// Returns room for a record. A large record that does not fit gets an allocation of its own, so at most 1/16
/// of a shared chunk is left unused.
std::uint8_t* StepList::allocate(std::size_t bytes) {
  constexpr std::size_t chunk = std::size_t{1} << 18U;
  if (bytes > _free.size()) {
    if (bytes > chunk / 16) return _chunks.emplace_back(bytes + spare_bytes).data();
    _free = std::span(_chunks.emplace_back(chunk + spare_bytes)).first(chunk);
  }
  return std::exchange(_free, _free.subspan(bytes)).data();
}

void StepList::push_back(const Step& step) {
  Step stored = step;
  const bool symmetric = step.in.messages.data() == step.out.messages.data() && !step.out.messages.empty();
  if (symmetric) stored.in = {};

  unsigned mask = symmetric ? symmetric_bit : 0;
  unsigned bit = symmetric_bit;
  for_each_array(stored, [&](const auto& array) {
    bit <<= 1U;
    mask |= array.empty() ? 0 : bit;
  });
  // The header has up to 19 integers of at most 10 bytes each.
  std::array<std::uint8_t, 192> header{};
  std::uint8_t* end = header.data();
  write_integer(static_cast<std::uint64_t>(step.snapshot), end);
  write_integer(mask, end);
  const std::uint8_t* shapes = end;
  for_each_array(stored, [&](const auto& array) {
    if (!array.empty()) write_integer(shape_of(array), end);
  });
  const auto header_bytes = static_cast<std::size_t>(end - header.data());
  std::size_t bytes = header_bytes;
  const std::uint8_t* shape = shapes;
  for_each_array(stored, [&](const auto& array) {
    if (!array.empty())
      bytes = start_of(array, bytes) + view_of(array, nullptr, read_integer(shape)).size_bytes();
  });

  std::uint8_t* record = allocate(padded(bytes, 8));
  _records.push_back(record);
  std::uint8_t* out = std::copy_n(header.data(), header_bytes, record);
  for_each_array(stored, [&](const auto& array) {
    if (array.empty()) return;
    out = write_array(array, read_integer(shapes),
                      record + start_of(array, static_cast<std::size_t>(out - record)));
  });
}

void StepList::set_relays(RelayedRounds rounds, bool directed) {
  const auto with_contacts = static_cast<std::ptrdiff_t>(size());
  for (const auto& [round, relays] : rounds) {
    if (std::ranges::binary_search(_records.begin(), _records.begin() + with_contacts, round, {},
                                   snapshot_of))
      continue;
    Step empty;
    empty.snapshot = round;
    push_back(empty);
  }
  std::ranges::inplace_merge(_records, _records.begin() + with_contacts, {}, snapshot_of);
  _relayed = std::move(rounds);
  _directed = directed;
}

Step StepList::operator[](std::size_t index) const {
  const std::uint8_t* record = _records[index];
  const std::uint8_t* in = record;
  Step step;
  step.snapshot = static_cast<std::int64_t>(read_integer(in));
  const auto mask = static_cast<unsigned>(read_integer(in));
  const std::uint8_t* shapes = in;
  // The arrays start after the shapes, so those are first skipped, one for each bit that is set.
  for (unsigned rest = mask & ~symmetric_bit; rest != 0; rest &= rest - 1) read_integer(in);
  auto offset = static_cast<std::size_t>(in - record);
  unsigned bit = symmetric_bit << 1U;
  for_each_array(step, [&](auto& array) {
    if ((mask & bit) != 0) {
      offset = start_of(array, offset);
      array = view_of(array, record + offset, read_integer(shapes));
      offset += array.size_bytes();
    }
    bit <<= 1U;
  });
  if (const auto relayed = _relayed.find(step.snapshot); relayed != _relayed.end()) {
    step.out.relays = &relayed->second.out;
    step.in.relays = _directed ? &relayed->second.in : step.out.relays;
  }
  if ((mask & symmetric_bit) != 0) step.in = step.out;
  return step;
}

std::int64_t StepList::snapshot(std::size_t index) const {
  return snapshot_of(_records[index]);
}

std::size_t StepList::lower_bound(std::int64_t snapshot) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(_records, snapshot, {}, snapshot_of) -
                                  _records.begin());
}

std::int64_t Steps::activations() const {
  std::int64_t count = 0;
  for (const Step& step : steps)
    count += 2 * count_of(step.pairs) + count_of(step.half_edges) + count_of(step.active);
  return count;
}

StepList::Range Steps::between(std::int64_t begin, std::int64_t end) const {
  return {steps, steps.lower_bound(begin - longest_delay), steps.lower_bound(std::max(begin, end))};
}

}  // namespace temporank::walk
