// The parts of the table that run once for a step. `add` runs for each contact, and is in the header so that
// it can be inlined.
#include "temporank/walk/active_node_table.hpp"

#include "temporank/parallel/abort.hpp"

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
  for (std::size_t k = 0; k < _count; ++k) _active[k].strength = store_strength(k);
  return {_active.data(), _count};
}

/// Returns the index of a member's strength in `Steps::strengths`. A common strength is there already, and
/// any other is appended.
inline std::uint32_t ActiveNodeTable::store_strength(std::size_t index) {
  const double error = _weighted ? _strength_errors[index] : 0;
  const double strength = _strengths[index] + error;
  const double remainder = linalg::sum_error(_strengths[index], error);
  _steps.heaviest_strength = std::max(_steps.heaviest_strength, strength);
  const auto whole = static_cast<std::uint32_t>(std::min<double>(strength, common_strengths - 1));
  if (whole == strength && remainder == 0) return whole;
  if (_steps.strengths.size() > UINT32_MAX)
    parallel::abort_job("too many weighted contacts on one rank; use more ranks");
  if (remainder != 0) {
    _steps.strength_corrections.resize(_steps.strengths.size(), 0.0F);
    _steps.strength_corrections.push_back(static_cast<float>(remainder / strength));
  }
  _steps.strengths.push_back(strength);
  return static_cast<std::uint32_t>(_steps.strengths.size() - 1);
}

}  // namespace temporank::walk
