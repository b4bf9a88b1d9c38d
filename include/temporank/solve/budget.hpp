// Counts the cycles that the solvers spend against `--max-cycles`, and tells a solver when to pause.
//
// Cycles take nearly all of the time, so they are also the moments at which the clock and the signals are
// looked at. A checkpoint cannot be saved in the middle of a stage, however, because the progress is then
// inside the Krylov basis. So `count` only notes that a checkpoint is due. The method sees `should_pause`,
// ends its stage early, and its caller saves with `checkpoint_if_due`.
#pragma once

#include "temporank/solve/checkpoint.hpp"

namespace temporank::solve {

/// The record of convergence: `residual[k]` is the 1-norm residual of v(1) after `cycle[k]` cycles.
struct History {
  std::vector<std::int64_t> cycle;
  std::vector<double> residual;
};

/// The count of cycles, which is the same on all ranks. All solvers share one budget, so it also gives them
/// the checkpoint, the report, and the record of what they did.
class CycleBudget {
 public:
  /// Allows `cycles` cycles, beyond those that the checkpoint says were spent by earlier runs.
  CycleBudget(Checkpoint& checkpoint, runtime::Report& report, std::int64_t cycles)
      : _checkpoint(checkpoint), _report(report), _state(checkpoint.state<State>()) {
    allow(cycles);
  }

  Checkpoint& checkpoint() const { return _checkpoint; }
  runtime::Report& report() const { return _report; }
  /// The cycles spent so far, with those of earlier runs.
  std::int64_t cycles() const { return _state.cycles; }
  std::int64_t left() const { return _limit - cycles(); }
  /// Whether too few cycles are left to begin anything new, such as a preconditioner or a search. A failure
  /// is then blamed on `--max-cycles`.
  bool nearly_spent() const { return left() < 10; }
  /// Sets the number of cycles that are left. It is capped so that the limit cannot overflow.
  void allow(std::int64_t cycles) { _limit = this->cycles() + std::min(cycles, INT64_MAX / 2); }

  /// Counts one cycle, and notes whether a checkpoint is due. Collective.
  void count() {
    ++_state.cycles;
    _due = _checkpoint.due();
  }
  /// Whether a method should end its stage, because a checkpoint is due or only `reserve` cycles are left.
  /// The default leaves the one cycle that measures the residual of the stage.
  bool should_pause(std::int64_t reserve = 1) const { return _due || left() <= reserve; }
  /// Saves the checkpoint if `count` found it due, and then throws if a signal asked to stop. Call it only
  /// where a later run could resume from the state in the checkpoint. Collective.
  void checkpoint_if_due() {
    if (std::exchange(_due, false)) _checkpoint.save_if_due();
  }

  /// Notes that a method has run, for the result's `solver`.
  void record_method(const std::string& method) {
    if (("+" + methods + "+").find("+" + method + "+") == std::string::npos)
      methods += (methods.empty() ? "" : "+") + method;
  }

  History history;
  std::string methods;  // those that have run, such as "direct+gmres"

 private:
  struct State {
    std::int64_t cycles = 0;
    void name_members(const auto& name) { name("cycles", cycles); }
  };

  Checkpoint& _checkpoint;
  runtime::Report& _report;
  State& _state;
  std::int64_t _limit = 0;
  bool _due = false;
};

}  // namespace temporank::solve
