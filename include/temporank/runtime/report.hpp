// What the program tells its user on standard error: notes, warnings and progress. It also times the phases
// of a run.
#pragma once

#include <fmt/format.h>
#include <set>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "temporank/parallel/comm.hpp"

namespace temporank::runtime {

/// Prints messages, and keeps the warnings and timings of a run. Every rank has a report, but only that of
/// rank 0 prints, so each message appears once. No method is collective.
class Report {
 public:
  enum class Level { silent, warnings, all };
  /// Unless `spells`, the settings in messages are printed as data (message.hpp), for another program to
  /// spell.
  Report(const parallel::Comm& comm, Level level, bool spells = true);
  /// Makes the report of one part of a longer task, which is called `name`, and begins when `fraction` of
  /// that is done. It prints nothing, and passes its progress on to `whole`.
  Report(Report& whole, std::string name, double fraction);

  /// Prints a line of information, unless only warnings are wanted.
  template <class... Args>
  void note(fmt::format_string<Args...> text, Args&&... args) {
    if (_held) {
      _held->push_back(held_note + fmt::format(text, std::forward<Args>(args)...));
    } else if (_level == Level::all) {
      print(fmt::format(text, std::forward<Args>(args)...));
    }
  }
  /// Prints a note, unless this method has printed the same one before.
  template <class... Args>
  void note_once(fmt::format_string<Args...> text, Args&&... args) {
    const auto [line, is_new] = _noted.insert(fmt::format(text, std::forward<Args>(args)...));
    if (is_new) note("{}", *line);
  }
  /// Prints a warning, unless the same was printed before. It is also added to `warnings()`, even if the
  /// report is silent.
  template <class... Args>
  void warn(fmt::format_string<Args...> text, Args&&... args) {
    _warnings.push_back(fmt::format(text, std::forward<Args>(args)...));
    if (_held) {
      _held->push_back(held_warning + _warnings.back());
    } else if (_noted.insert(_warnings.back()).second) {
      print("warning: " + _warnings.back());
    }
  }
  /// Shows how far `task` has come: as a bar on a terminal, and otherwise as a line with the time every few
  /// seconds. It limits its own rate, so it may be called often, and a short run shows nothing.
  void progress(std::string_view task, double fraction, std::string_view detail = {});
  /// Shows the last progress again if it is time to, for work that does not know how far it is.
  void repeat_progress() { progress(std::string(_task), _fraction); }
  /// Erases the progress bar from the terminal, if one is shown.
  void clear_progress();

  /// From now on, keeps the notes and warnings instead of printing them, on any rank.
  void hold() { _held.emplace(); }
  /// Returns those that have been kept since the last call, in the form that `replay` takes.
  std::vector<std::string> take_held() {
    return _held ? std::exchange(*_held, {}) : std::vector<std::string>();
  }
  /// Makes the notes and warnings that another report has kept.
  void replay(const std::vector<std::string>& held);

  std::vector<std::string>& warnings() { return _warnings; }
  /// The name of each phase and the seconds spent in it, in order of first use.
  std::vector<std::pair<std::string, double>>& phases() { return _phases; }

 private:
  // A message that is kept starts with one of these.
  static constexpr char held_note = 'n';
  static constexpr char held_warning = 'w';

  void print(const std::string& line);

  Level _level = Level::silent;
  Report* _whole = nullptr;  // null unless this is the report of a part
  bool _terminal = false;    // whether progress is shown as a bar
  bool _spells = true;
  bool _bar_shown = false;
  double _start = 0;
  double _last_progress = 0;  // when progress was last shown
  std::string _task;
  double _fraction = 0;
  std::optional<std::vector<std::string>> _held;
  std::set<std::string> _noted;
  std::vector<std::string> _warnings;
  std::vector<std::pair<std::string, double>> _phases;
};

/// Times a scope, and makes it a PETSc log stage for `-log_view`. Phases may nest, and the times of phases
/// with the same name add up.
class Phase {
 public:
  Phase(Report& report, std::string name);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

 private:
  Report& _report;
  Report* _outer_report;   // that of the enclosing phase, or null
  std::size_t _index = 0;  // in `Report::phases`
  double _start;
};

/// Calls `Report::repeat_progress` on the report of the innermost phase, if there is one. It is for long
/// loops that have no report at hand.
void repeat_progress();

}  // namespace temporank::runtime
