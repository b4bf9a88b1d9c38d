// Picks the format of the input, and hands the files to it. A new format is added to the list in `format_of`.
#include "temporank/contacts/reader.hpp"

#include "temporank/contacts/snapshots.hpp"

namespace temporank::contacts {

const Format& format_of(const bytes::Input& input) {
  for (const Format* format : {&converted_format, &bv_format, &ascii_graph_format, &matrix_market_format}) {
    if (format->recognises(input)) return *format;
  }
  return text_format;
}

Contacts read_contacts(const parallel::Comm& comm, std::vector<bytes::Input> inputs,
                       const tables::ReadOptions& options, runtime::Report& report) {
  const runtime::Phase phase(report, "read");
  const Format& format = format_of(inputs[0]);
  for (const bytes::Input& input : inputs) {
    const Format& other = format_of(input);
    // Snapshots may differ in format, but only if the user has said that text files are snapshots too.
    const bool both_snapshots = (options.has_no_times() || (!format.has_times && !other.has_times)) &&
                                &format != &converted_format && &other != &converted_format;
    if (&other == &format || both_snapshots) continue;
    reject_together(
        "'{}' is {}, but '{}' is {}; give files of one format, or if each is a snapshot, pass "
        "--snapshot-files",
        input.path, other.description, inputs[0].path, format.description);
  }
  if (&format != &converted_format && (options.has_no_times() || !format.has_times))
    return read_snapshots(comm, plan_snapshots(comm, inputs, options, format_of, report), options, report);
  return format.read(comm, std::move(inputs), options, report);
}

}  // namespace temporank::contacts
