// Counts passes through the snapshots, and tells a solver when to pause.
#pragma once

#include "temporank/solve/checkpoint.hpp"

namespace temporank::solve {

/// The 1-norm residual of v(1) after a number of cycles.
struct History {
  std::vector<std::int64_t> cycle;
  std::vector<double> residual;
};

class CycleBudget {
 public:
  /// Allows `cycles` more than a resumed run has spent.
  CycleBudget(Checkpoint& checkpoint, runtime::Report& report, std::int64_t cycles)
      : _checkpoint(checkpoint), _report(report), _spent(checkpoint.number("cycles")) {
    allow(cycles);
  }

  Checkpoint& checkpoint() const { return _checkpoint; }
  runtime::Report& report() const { return _report; }
  std::int64_t cycles() const { return static_cast<std::int64_t>(_spent); }
  std::int64_t left() const { return _limit - cycles(); }
  void allow(std::int64_t cycles) { _limit = this->cycles() + std::min(cycles, INT64_MAX / 2); }

  /// Collective.
  void count() {
    ++_spent;
    _due = _checkpoint.due();
  }
  /// Whether a solver should hand back what it has, and leave `reserve` cycles.
  bool should_pause(std::int64_t reserve = 1) const { return _due || left() <= reserve; }
  /// Call when the state is whole. Collective; throws after a signal.
  void checkpoint_if_due() {
    if (std::exchange(_due, false)) _checkpoint.save_if_due();
  }

  /// Notes that a method has run, for the result's `solver`.
  void record_method(const std::string& method) {
    if (methods.find(method) == std::string::npos) methods += (methods.empty() ? "" : "+") + method;
  }

  History history;
  std::string methods;  // those that have run, such as "direct+gmres"

 private:
  Checkpoint& _checkpoint;
  runtime::Report& _report;
  double& _spent;
  std::int64_t _limit = 0;
  bool _due = false;
};

}  // namespace temporank::solve
