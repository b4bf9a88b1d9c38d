// Every number that is read is checked before it is used, since a damaged file gives arbitrary ones.
#include "temporank/input/graphs/bv_graph.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/graphs/lines.hpp"

namespace temporank::input {
namespace {

/// Gaps from a node to its first interval and first residual may be negative. 0, -1, 1, -2, ... are coded as
/// 0, 1, 2, 3, ...
std::int64_t signed_gap(std::int64_t code) {
  return code % 2 == 0 ? code / 2 : -(code / 2) - 1;
}

/// The keys and values of a Java properties file, as far as WebGraph uses that format.
std::map<std::string, std::string> split_properties(std::string_view text) {
  std::map<std::string, std::string> values;
  while (!text.empty()) {
    const std::string_view line = trimmed(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(std::min(text.find_first_of("\r\n"), text.size() - 1) + 1);
    const std::size_t mark = line.find_first_of("=:");
    if (mark != std::string_view::npos && line[0] != '#')
      values[lower_case(trimmed(line.substr(0, mark)))] = trimmed(line.substr(mark + 1));
  }
  return values;
}

/// Refuses every one of the `compressionflags` that does not name a default.
void require_default_codes(std::string flags) {
  const std::set<std::string> defaults{"OUTDEGREES_GAMMA", "REFERENCES_UNARY", "BLOCK_COUNT_GAMMA",
                                       "BLOCKS_GAMMA",     "INTERVALS_GAMMA",  "RESIDUALS_ZETA",
                                       "OFFSETS_GAMMA"};
  std::ranges::replace(flags, '|', ' ');
  std::istringstream words(flags);
  for (std::string flag; words >> flag;) {
    if (!defaults.contains(flag))
      reject(
          "the code {} of its compressionflags is not supported; store the graph again with WebGraph's "
          "default codes, or in ASCII form",
          printable(as_utf8(flag)));
  }
}

}  // namespace

void BitReader::refill(int needed) {
  std::string_view text = _stream->fill(0);
  if (text.size() < 8) text = _stream->fill(1U << 17U);
  std::size_t used = 0;
  for (; _count <= 55 && used < text.size(); _count += 8)
    _buffer |= std::uint64_t{static_cast<unsigned char>(text[used++])} << static_cast<unsigned>(56 - _count);
  _stream->consume(used);
  if (_count < needed) reject("it ends early");
}

int BitReader::checked_length(std::int64_t bits) {
  if (bits > 60) reject("it holds a number of over 60 bits");
  return static_cast<int>(bits);
}

void BitReader::skip_to(std::int64_t target) {
  if (target < position()) reject("an offset lies within a list");
  while (position() < target) bits(static_cast<int>(std::min<std::int64_t>(32, target - position())));
}

BvProperties parse_bv_properties(std::string_view text) {
  std::map<std::string, std::string> values = split_properties(text);
  const auto require = [&](const char* key, std::string_view ending) {
    if (!values.contains(key) || values[key].ends_with(ending)) return;
    reject("{}={} is not supported, only {}; store the graph again in that form, or in ASCII form", key,
           printable(as_utf8(values[key]), 80), ending);
  };
  require("graphclass", "BVGraph");
  require("endianness", "big");
  require("version", "0");
  require_default_codes(values["compressionflags"]);
  values.try_emplace("zetak", "3");
  const auto number = [&](const char* key, std::int64_t least, std::int64_t most) {
    std::string_view value = values[key];
    const std::int64_t found = take_index(value).value_or(-1);
    if (found < least || found > most || !value.empty())
      reject("it needs a line '{}=' with a whole number from {} to {}; fetch it again", key, least, most);
    return found;
  };
  constexpr std::int64_t most = std::int64_t{1} << 56U;
  return {number("nodes", 0, most), number("arcs", 0, most), number("windowsize", 0, 65'535),
          number("minintervallength", 0, INT32_MAX), static_cast<int>(number("zetak", 1, 16))};
}

BvDecoder::BvDecoder(const BvProperties& properties, BitReader bits, std::int64_t node)
    : _properties(properties),
      _bits(std::move(bits)),
      _node(node),
      _lists(static_cast<std::size_t>(properties.window) + 1) {}

std::size_t BvDecoder::read_degree() {
  const std::int64_t degree = _bits.gamma();
  if (degree > std::min(_properties.nodes, _properties.arcs))
    reject("a node has more successors than the graph has nodes or arcs");
  return static_cast<std::size_t>(degree);
}

std::int64_t BvDecoder::checked_node(std::int64_t node) const {
  if (node < 0 || node >= _properties.nodes)
    reject("a successor is not one of its {}", counted(_properties.nodes, "node"));
  return node;
}

void BvDecoder::skip(std::int64_t next_position) {
  List& list = current();
  list.successors.assign(read_degree(), 0);
  list.known = list.successors.empty();
  _bits.skip_to(next_position);
  ++_node;
}

/// Reads the reference and its blocks. Only the first block may be empty, so the others are coded as one less
/// than their lengths. The rest of the reference after them forms one more block.
void BvDecoder::read_copied(List& list) {
  const std::int64_t back = _properties.window > 0 ? _bits.unary() : 0;
  if (back == 0) return;
  if (back > std::min(_properties.window, _node)) reject("a reference reaches too far back");
  const List& reference = list_of(_node - back);
  list.known = reference.known;
  std::span<const std::int64_t> rest = reference.successors;
  const std::int64_t blocks = _bits.gamma();
  for (std::int64_t block = 0; block <= blocks; ++block) {
    const std::size_t length =
        block < blocks ? static_cast<std::size_t>(_bits.gamma()) + (block > 0 ? 1 : 0) : rest.size();
    if (length > rest.size()) reject("a block is longer than its reference");
    if (block % 2 == 0)
      list.successors.insert(list.successors.end(), rest.begin(),
                             rest.begin() + static_cast<std::ptrdiff_t>(length));
    rest = rest.subspan(length);
  }
}

/// Intervals never touch, so each gap between two is coded as one less than it is.
void BvDecoder::read_intervals(std::size_t degree, std::vector<std::int64_t>& successors) {
  const std::int64_t intervals = _bits.gamma();
  for (std::int64_t k = 0, node = _node; k < intervals; ++k) {
    node = checked_node(node + (k == 0 ? signed_gap(_bits.gamma()) : _bits.gamma() + 1));
    const std::int64_t length = _bits.gamma() + _properties.min_interval;
    if (static_cast<std::size_t>(length) > degree - successors.size())
      reject("an interval is longer than its list");
    for (const std::int64_t last = checked_node(node + length - 1); node <= last; ++node)
      successors.push_back(node);
  }
}

void BvDecoder::read_residuals(std::size_t degree, std::vector<std::int64_t>& successors) {
  successors.push_back(checked_node(_node + signed_gap(_bits.zeta(_properties.zeta_k))));
  while (successors.size() < degree)
    successors.push_back(checked_node(successors.back() + _bits.zeta(_properties.zeta_k) + 1));
}

std::span<const std::int64_t> BvDecoder::next() {
  List& list = current();
  std::vector<std::int64_t>& successors = list.successors;
  successors.clear();
  list.known = true;
  const std::size_t degree = read_degree();
  if (degree > 0) read_copied(list);
  if (successors.size() > degree) reject("a list copies more successors than it has");
  if (successors.size() < degree && _properties.min_interval > 0) read_intervals(degree, successors);
  if (successors.size() < degree) read_residuals(degree, successors);
  // Later lists copy from this one by position, so its three parts must be merged.
  if (!std::ranges::is_sorted(successors)) std::ranges::sort(successors);
  if (list.known && std::ranges::adjacent_find(successors) != successors.end())
    reject("a list has the same successor twice");
  ++_node;
  return successors;
}

}  // namespace temporank::input
