// The progress bar is redrawn in place with "\r\033[K", which returns to the start of the line and erases it.
#include "temporank/runtime/report.hpp"

#include <petscsys.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "temporank/linalg/petsc.hpp"

namespace temporank::runtime {
namespace {

/// Whether the user sees standard error on a terminal. Open MPI's mpirun gives its ranks a pipe, so under it
/// the answer comes from the standard error of the parent process.
bool error_stream_is_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return false;
  std::array<char, 64> target{};
  const std::string link = fmt::format("/proc/{}/fd/2", getppid());
  if (readlink(link.c_str(), target.data(), target.size() - 1) < 0) return false;
  const std::string_view device = target.data();
  return device.starts_with("/dev/pts/") || device.starts_with("/dev/tty");
}

double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// The report of the innermost phase.
Report* current_report = nullptr;

void write_to_stderr(const std::string& text) {
  static_cast<void>(std::fputs(text.c_str(), stderr));
}

}  // namespace

Report::Report(const parallel::Comm& comm, Level level, bool spells)
    : _level(comm.root() ? level : Level::silent),
      _terminal(_level == Level::all && error_stream_is_terminal()),
      _spells(spells),
      _start(seconds_now()),
      _last_progress(_start + (_terminal ? 0.5 : 0.0)) {}

Report::Report(Report& whole, std::string name, double fraction)
    : _whole(&whole), _task(std::move(name)), _fraction(fraction) {}

void Report::print(const std::string& line) {
  if (_level == Level::silent) return;
  clear_progress();
  write_to_stderr((_spells ? spelled(line) : line) + "\n");
}

void Report::replay(const std::vector<std::string>& held) {
  for (const std::string_view message : held) {
    if (message[0] == held_warning) {
      warn("{}", message.substr(1));
    } else {
      note("{}", message.substr(1));
    }
  }
}

void Report::clear_progress() {
  if (std::exchange(_bar_shown, false)) write_to_stderr("\r\033[K");
}

void Report::progress(std::string_view task, double fraction, std::string_view detail) {
  if (_whole != nullptr) return _whole->progress(_task, _fraction, task == _task ? "" : task);
  if (_level != Level::all) return;
  _task = task;
  _fraction = fraction;
  const double now = seconds_now();
  if (now - _last_progress < (_terminal ? 0.2 : 5.0)) return;
  _last_progress = now;
  fraction = fraction > 0 ? std::min(fraction, 1.0) : 0.0;
  if (_terminal) {
    const std::string bar(static_cast<std::size_t>(fraction * 20), '#');
    write_to_stderr(fmt::format("\r\033[K{} [{:<20}] {:3.0f}% {}", task, bar, 100 * fraction, detail));
    _bar_shown = true;
  } else {
    write_to_stderr(fmt::format("[{:7.1f} s] {} {:3.0f}% {}\n", now - _start, task, 100 * fraction, detail));
  }
}

Phase::Phase(Report& report, std::string name)
    : _report(report), _outer_report(std::exchange(current_report, &report)), _start(seconds_now()) {
  report.progress(name, 0);
  PetscLogStage stage = -1;
  linalg::check(PetscLogStageGetId(name.c_str(), &stage));
  if (stage < 0) linalg::check(PetscLogStageRegister(name.c_str(), &stage));
  linalg::check(PetscLogStagePush(stage));
  auto& phases = report.phases();
  while (_index < phases.size() && phases[_index].first != name) ++_index;
  if (_index == phases.size()) phases.emplace_back(std::move(name), 0.0);
}

Phase::~Phase() {
  current_report = _outer_report;
  static_cast<void>(PetscLogStagePop());
  _report.phases()[_index].second += seconds_now() - _start;
}

void repeat_progress() {
  if (current_report != nullptr) current_report->repeat_progress();
}

}  // namespace temporank::runtime
