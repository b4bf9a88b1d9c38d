// The commands that turn one file into another.
#include "temporank/cli/loading.hpp"
#include "temporank/contacts/contact_file.hpp"

namespace temporank {

void run_convert(const Comm& comm, const Command& command, Report& report) {
  const std::string name = command.output.empty() ? "contacts.h5" : command.output;
  const std::vector<Input> inputs = find_inputs(comm, command.files, report);
  require_distinct(comm, {name}, paths_of(inputs));
  Output output(comm, name);
  const Contacts contacts = load_contacts(comm, command, inputs, report);
  const std::int64_t rows = count_rows(comm, contacts);
  if (rows == 0)
    reject_together("no contact is left after dropping {}; check --source and --target",
                    dropped_text(contacts.dropped, 0));
  const Phase phase(report, "write");
  write_contact_file(comm, contacts, output);
  report.note("wrote '{}': {}, {}; dropped: {}", name, counted(comm.sum(count_of(contacts.labels)), "node"),
              counted(rows, "contact"), dropped_text(contacts.dropped, 0));
}

void run_generate(const Comm& comm, const Command& command, Report& report) {
  Output output(comm, command.output.empty() ? "contacts.txt" : command.output);
  const Phase phase(report, "generate");
  if (output.name().ends_with(".h5") || output.name().ends_with(".hdf5")) {
    write_contact_file(comm, generate_contacts(comm, command.generate), output);
  } else {
    generate_text(comm, command.generate, output);
  }
  report.note("wrote '{}': {}", output.name(), counted(command.generate.contacts, "contact"));
}

void run_export(const Comm& comm, const Command& command, Report& report) {
  require_distinct(comm, {command.output}, command.files);
  TextOutput output(comm, command.output.empty() ? "-" : command.output);
  export_result(comm, command.files[0], command.export_options, output, report);
  output.publish();
}

}  // namespace temporank
