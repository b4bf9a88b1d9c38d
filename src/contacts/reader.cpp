// Picks the format of the input, and hands the files to it. A new format is added to the list in `format_of`.
#include "temporank/contacts/reader.hpp"

namespace temporank::contacts {

const Format& format_of(const bytes::Input& input) {
  for (const Format* format : {&converted_format}) {
    if (format->recognises(input)) return *format;
  }
  return text_format;
}

Contacts read_contacts(const parallel::Comm& comm, std::vector<bytes::Input> inputs,
                       const tables::ReadOptions& options, runtime::Report& report) {
  const runtime::Phase phase(report, "read");
  const Format& format = format_of(inputs[0]);
  for (const bytes::Input& input : inputs) {
    if (&format_of(input) == &format) continue;
    reject_together("'{}' is {}, but '{}' is {}; give files of one format, and leave out the others",
                    input.path, format_of(input).description, inputs[0].path, format.description);
  }
  return format.read(comm, std::move(inputs), options, report);
}

}  // namespace temporank::contacts
