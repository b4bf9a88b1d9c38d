// What the program tells its user on standard error: once, whatever the rank count.
#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>
#include <vector>

#include "temporank/parallel/comm.hpp"

namespace temporank::runtime {

/// No method is collective. Only the root prints.
class Report {
 public:
  enum class Level { silent, warnings, all };
  Report(const parallel::Comm& comm, Level level);

  template <class... Args>
  void note(fmt::format_string<Args...> text, Args&&... args) {
    if (_level == Level::all) print(fmt::format(text, std::forward<Args>(args)...));
  }
  template <class... Args>
  void warn(fmt::format_string<Args...> text, Args&&... args) {
    _warnings.push_back(fmt::format(text, std::forward<Args>(args)...));
    print("warning: " + _warnings.back());
  }
  /// A bar on a terminal, a timed line every few seconds in a log; nothing on short runs.
  void progress(std::string_view task, double fraction, std::string_view detail = {});
  /// Shows the last progress again if it is time to, for work that does not know how far it is.
  void repeat_progress() { progress(std::string(_task), _fraction); }
  void clear_progress();

  std::vector<std::string>& warnings() { return _warnings; }
  /// Seconds by phase, in order of first use.
  std::vector<std::pair<std::string, double>>& phases() { return _phases; }

 private:
  void print(const std::string& line);

  Level _level;
  bool _terminal;
  bool _bar_shown = false;
  double _start;
  double _last_progress;
  std::string _task;
  double _fraction = 0;
  std::vector<std::string> _warnings;
  std::vector<std::pair<std::string, double>> _phases;
};

/// Times a scope, and makes it a PETSc log stage for `-log_view`.
class Phase {
 public:
  Phase(Report& report, std::string name);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

 private:
  Report& _report;
  Report* _outer_report;
  std::size_t _index = 0;
  double _start;
};

/// Calls `Report::repeat_progress` on the report of the innermost phase, if there is one.
void repeat_progress();

}  // namespace temporank::runtime
