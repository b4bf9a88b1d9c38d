// The parts of the table that run once for a step. `add` runs for each contact, and is in the header so that
// it can be inlined.
#include "temporank/walk/active_node_table.hpp"

#include <stdexcept>
#include "temporank/base/hash.hpp"

namespace temporank::walk {

ActiveNodeTable::ActiveNodeTable(std::size_t nodes, Steps& steps) : _steps(steps), _index_of(nodes + 1, 0) {
  steps.strengths.resize(common_strengths);
  std::iota(steps.strengths.begin(), steps.strengths.end(), 0.0);
}

void ActiveNodeTable::reset(std::size_t capacity, bool weighted, bool delayed) {
  _weighted = weighted;
  _delayed = delayed;
  _count = 0;
  scratch(_active, capacity);
  scratch(_strengths, capacity);
  scratch(_strength_errors, weighted ? capacity : 0);
  scratch(_delays, delayed ? capacity : 0);
}

std::span<const ActiveNode> ActiveNodeTable::finish() {
  for (std::size_t k = 0; k < _count; ++k) {
    const double error = _weighted ? _strength_errors[k] : 0;
    const double strength = _strengths[k] + error;
    const double remainder = linalg::sum_error(_strengths[k], error);
    _active[k].strength =
        index_of_strength(strength, remainder == 0 ? 0.0F : static_cast<float>(remainder / strength));
  }
  return {_active.data(), _count};
}

/// Real weights, such as seconds or prices, have few different values, and the cache then keeps the table
/// small enough to stay near the processor.
std::uint32_t ActiveNodeTable::index_of_strength(double strength, float correction) {
  _steps.heaviest_strength = std::max(_steps.heaviest_strength, strength);
  const auto whole = static_cast<std::uint32_t>(std::min<double>(strength, common_strengths - 1));
  if (whole == strength && correction == 0) return whole;
  constexpr unsigned bits = 16;
  _recent_strengths.resize(std::size_t{1} << bits, 0);
  std::uint32_t& recent = _recent_strengths[hash_pair(std::bit_cast<std::uint64_t>(strength),
                                                      std::bit_cast<std::uint32_t>(correction)) >>
                                            (64 - bits)];
  if (_steps.strengths[recent] == strength && _steps.strength_correction(recent) == correction) return recent;
  if (_steps.strengths.size() > UINT32_MAX)
    throw std::length_error("too many weighted contacts on one rank; use more ranks");
  if (correction != 0) {
    _steps.strength_corrections.resize(_steps.strengths.size(), 0.0F);
    _steps.strength_corrections.push_back(correction);
  }
  _steps.strengths.push_back(strength);
  return recent = static_cast<std::uint32_t>(_steps.strengths.size() - 1);
}

}  // namespace temporank::walk
