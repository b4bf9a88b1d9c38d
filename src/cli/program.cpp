// Starts the libraries, dispatches the command, and turns errors into a message and an exit status.
#include "temporank/cli/program.hpp"

#include <slepcsys.h>

#include "temporank/base/text.hpp"
#include "temporank/cli/command.hpp"
#include "temporank/cli/process.hpp"
#include "temporank/cli/tables.hpp"
#include "temporank/input/contacts/contact_file.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/study/loading.hpp"
#include "temporank/study/outputs.hpp"
#include "temporank/study/study.hpp"

namespace temporank::cli {
namespace {

/// Returns the command line, quoted so that a shell would read the same arguments back. Result files record
/// it.
std::string command_line(const std::vector<std::string>& arguments) {
  std::string line = "temporank";
  for (const std::string& argument : arguments) line += " " + shell_word(argument);
  return line;
}

/// Warns of each PETSc option that nothing has read, as it may be a mistyped option of ours.
void warn_of_unused_options(runtime::Report& report) {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  linalg::check(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  for (const std::string_view name : std::span(names, static_cast<std::size_t>(count))) {
    // PETSc reads these options only when it is finalised.
    if (name.starts_with("options_") || name.starts_with("log_") || name.starts_with("memory_") ||
        name.starts_with("malloc_"))
      continue;
    report.warn("the PETSc option -{} had no effect in this run; temporank's own options start with --",
                printable(name));
  }
  linalg::check(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
}

void print(const parallel::Comm& comm, const std::string& text) {
  storage::TextOutput screen(comm, "-");
  screen.write(text);
  screen.finish();
}

/// Runs the study, and prints the best nodes of each run, unless another output goes to standard output.
Exit run_rank(const parallel::Comm& comm, const study::Settings& settings, runtime::Report& report) {
  if (!settings.checkpoint.empty()) runtime::defer_stop_signals();
  std::vector<std::string> through_mpi;
  for (const study::OutputNames& names : study::output_names(settings, settings.period.empty() ? 0 : 1)) {
    through_mpi.push_back(names.result);
    if (!names.checkpoint.empty()) through_mpi.push_back(names.checkpoint);
  }
  choose_file_locking(through_mpi);
  const auto print_best = [&](const study::Run& run, const scores::NamedScores& scores) {
    const auto on_screen = [](const std::string& file) { return file == "-" || file == "/dev/stdout"; };
    if (settings.top == 0 || on_screen(settings.csv) || on_screen(settings.effective_file)) return;
    print(comm, (settings.runs() > 1 || !settings.period.empty() ? run.name + "\n" : "") +
                    top_table(scores, settings.ranking.sort_by, settings.ranking.top));
  };
  return study::run_study(comm, settings, report, print_best) ? Exit::done : Exit::not_converged;
}

void run_generate(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  storage::Output output(comm, command.settings.output.empty() ? "contacts.txt" : command.settings.output);
  choose_file_locking({output.name()});
  const runtime::Phase phase(report, "generate");
  const auto progress = [&](double share) { report.progress("generate", share); };
  if (output.name().ends_with(".h5") || output.name().ends_with(".hdf5")) {
    input::write_contact_file(comm, input::generate_contacts(comm, command.generate, progress), output);
  } else {
    input::generate_text(comm, command.generate, output, progress);
  }
  report.note("wrote '{}': {}", output.name(), counted(command.generate.contacts, "contact"));
}

void run_export(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  storage::require_distinct(comm, {command.settings.output, command.settings.parquet},
                            command.settings.files);
  if (!command.settings.parquet.empty()) {
    storage::Output output(comm, command.settings.parquet);
    output::export_parquet(comm, command.settings.files[0], command.export_options, output, report);
    output.publish();
    if (command.settings.output.empty()) return;
  }
  storage::TextOutput output(comm, command.settings.output.empty() ? "-" : command.settings.output);
  output::export_result(comm, command.settings.files[0], command.export_options, output, report);
  output.publish();
}

Exit dispatch(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  const study::Settings& settings = command.settings;
  switch (command.kind) {
    case Command::Kind::rank:
      return run_rank(comm, settings, report);
    case Command::Kind::inspect: {
      const study::Inspection found = study::inspect(comm, settings, report);
      report.clear_progress();
      print(comm, inspection_text(found));
      break;
    }
    case Command::Kind::convert:
      choose_file_locking({settings.output.empty() ? "contacts.h5" : settings.output});
      study::convert(comm, settings, report);
      break;
    case Command::Kind::generate:
      run_generate(comm, command, report);
      break;
    case Command::Kind::export_result:
      run_export(comm, command, report);
      break;
    case Command::Kind::print:
      print(comm, command.text);
      break;
  }
  return Exit::done;
}

/// Prints the help or the version if `arguments` ask for it, and returns whether they did. This avoids MPI,
/// which a login node may be unable to start. Bad usage returns false, so that `run_command` reports it.
bool print_without_mpi(const std::vector<std::string>& arguments) {
  const auto asks = [](const std::string& word) {
    return word == "--help" || word == "-h" || word == "--version";
  };
  if (std::ranges::none_of(arguments, asks)) return false;
  try {
    const Command command = parse_command(arguments);
    if (command.kind == Command::Kind::print && is_first_process()) fmt::print("{}", command.text);
    return command.kind == Command::Kind::print;
  } catch (const Failure&) {
    return false;
  }
}

/// The terminate handler, which aborts the whole job. It is called before the stack unwinds; unwinding would
/// enter the collective destructors of PETSc and HDF5 objects on this rank alone.
[[noreturn]] void on_uncaught_exception() {
  try {
    if (std::current_exception()) throw;
  } catch (const std::bad_alloc&) {
    runtime::abort_job("out of memory; use more hosts, or raise the memory limit");
  } catch (const std::exception& error) {
    runtime::abort_job(error.what());
  }
  runtime::abort_job("terminated");
}

}  // namespace

Exit run_command(const parallel::Comm& comm, const std::vector<std::string>& arguments) {
  // The Python package asks for the settings in messages as data, and spells them as its own arguments.
  const bool as_data = !environment_variable("TEMPORANK_MARKED_MESSAGES").empty();
  std::optional<runtime::Report> report;
  try {
    require_one_job(comm.size());
    Command command;
    comm.agree([&] { command = parse_command(arguments); });
    command.settings.result.command = command_line(arguments);
    report.emplace(comm, command.quiet ? runtime::Report::Level::warnings : runtime::Report::Level::all,
                   !as_data);
    const Exit status = dispatch(comm, command, *report);
    warn_of_unused_options(*report);
    report->clear_progress();
    return status;
  } catch (const CollectiveError& error) {
    if (report) report->clear_progress();
    if (comm.root())
      fmt::print(stderr, "temporank: {}{}\n", error.status() == Exit::interrupted ? "" : "error: ",
                 as_data ? error.message().c_str() : error.what());
    return error.status();
  }
}

int run_program(int argc, char** argv) {
  std::vector<std::string> arguments(argv + 1, argv + argc);
  if (!arguments.empty() && arguments[0] == "plot") return run_plot({arguments.begin() + 1, arguments.end()});
  if (print_without_mpi(arguments)) return 0;
  prepare_process();
  // PETSc gets an argument list with only its own options.
  std::vector<std::string> options = take_petsc_options(arguments);
  std::vector<char*> pointers{argv[0]};
  for (std::string& option : options) pointers.push_back(option.data());
  int count = static_cast<int>(pointers.size());
  pointers.push_back(nullptr);
  char** list = pointers.data();

  // Arrow may start threads, but only this one calls MPI.
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  std::set_terminate(on_uncaught_exception);
  // The program handles signals itself, and PETSc returns its errors for `linalg::check` to throw.
  linalg::check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));
  linalg::check(SlepcInitialize(&count, &list, nullptr, nullptr));
  linalg::check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  linalg::options_prefix().clear();
  runtime::die_cleanly_on_signals();
  const Exit status = run_command(parallel::Comm(MPI_COMM_WORLD), arguments);
  linalg::check(SlepcFinalize());
  MPI_Finalize();
  return static_cast<int>(status);
}

}  // namespace temporank::cli
