// Picks the format of the input, and hands the files to it. A new format is added to the list in `format_of`.
#include "temporank/input/reader.hpp"

#include <algorithm>

#include "temporank/input/snapshots.hpp"

namespace temporank::input {

const Format& format_of(const Input& input) {
  for (const Format* format :
       {&converted_format, &parquet_format, &bv_format, &ascii_graph_format, &matrix_market_format}) {
    if (format->recognises(input)) return *format;
  }
  return text_format;
}

Contacts read_contacts(const parallel::Comm& comm, std::vector<Input> inputs, ReadOptions options,
                       runtime::Report& report) {
  const runtime::Phase phase(report, "read");
  // Spark leaves empty files among its parts, and those have no format.
  const auto in_parquet = [](const Input& input) { return &format_of(input) == &parquet_format; };
  if (std::ranges::any_of(inputs, in_parquet) && !options.snapshot_files)
    std::erase_if(inputs,
                  [](const Input& input) { return input.size == 0 && input.kind == Input::Kind::plain; });
  options.several_files =
      inputs.size() > 1 || (!inputs[0].text_name.empty() && inputs[0].text_name != inputs[0].path);
  const Format& format = format_of(inputs[0]);
  for (const Input& input : inputs) {
    const Format& other = format_of(input);
    // Snapshots may differ in format, but only if the user has said that text files are snapshots too.
    const bool both_snapshots = (options.has_no_times() || (!format.has_times && !other.has_times)) &&
                                &format != &converted_format && &other != &converted_format;
    if (&other == &format || both_snapshots) continue;
    reject_together("'{}' is {}, but '{}' is {}; give files of one format, or if each is a snapshot, pass {}",
                    input.path, other.description, inputs[0].path, format.description,
                    flag("snapshot-files"));
  }
  if (&format == &converted_format) return format.read(comm, std::move(inputs), options, report);
  Contacts contacts = options.has_no_times() || !format.has_times
                          ? read_snapshots(comm, inputs, options, report)
                          : format.read(comm, std::move(inputs), options, report);
  contacts.reading = row_options_text(options);
  return contacts;
}

}  // namespace temporank::input
