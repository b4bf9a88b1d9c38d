// The commands whose only job is to write one file: `convert`, `generate` and `export`. Each claims its
// output first, so that a bad name is refused before the work.
#include "temporank/base/text.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/cli/open_mpi.hpp"
#include "temporank/input/contacts/contact_file.hpp"

namespace temporank::cli {

void run_convert(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  const std::string name = command.output.empty() ? "contacts.h5" : command.output;
  const std::vector<input::Input> inputs = input::find_inputs(comm, command.files, report);
  storage::require_distinct(comm, {name}, paths_of(inputs));
  storage::Output output(comm, name);
  choose_file_locking({name});
  const input::Contacts contacts = load_contacts(comm, command, inputs, report);
  if (!contacts.unused_time_of_day.empty()) report.warn("{}", contacts.unused_time_of_day);
  const std::int64_t rows = input::count_rows(comm, contacts);
  const runtime::Phase phase(report, "write");
  input::write_contact_file(comm, contacts, output);
  report.note("wrote '{}': {}, {}; dropped: {}", name, counted(comm.sum(count_of(contacts.labels)), "node"),
              counted(rows, "contact"), dropped_text(contacts.dropped, 0));
}

void run_generate(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  storage::Output output(comm, command.output.empty() ? "contacts.txt" : command.output);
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
  storage::require_distinct(comm, {command.output, command.parquet}, command.files);
  if (!command.parquet.empty()) {
    storage::Output output(comm, command.parquet);
    output::export_parquet(comm, command.files[0], command.export_options, output, report);
    output.publish();
    if (command.output.empty()) return;
  }
  storage::TextOutput output(comm, command.output.empty() ? "-" : command.output);
  output::export_result(comm, command.files[0], command.export_options, output, report);
  output.publish();
}

}  // namespace temporank::cli
