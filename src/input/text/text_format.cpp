// Reads delimited text on all ranks at once. The parsing is in part_reader.hpp; this file coordinates the
// ranks.
//
// Rank 0 first reads the start of the input and broadcasts it, and every rank detects the same layout of
// columns from it. Then the ranks parse their parts a chunk at a time (row_collector.hpp).
//
// Splitting. The plain files are treated as one sequence of bytes, of which each rank takes an equal range. A
// row belongs to the rank in whose range it starts. A rank whose range begins inside a file skips to the next
// line break, and reads past the end of its range to finish its last row. A file that must be read from its
// start, such as a compressed one, goes whole to one rank, and a pipe goes to rank 0. When only one rank
// has such a text left, others help to parse it (shared_parser.hpp).
//
// Splits inside quotes. A quoted field may contain a line break, and a rank that starts there cannot tell it
// from the end of a row. So each rank records where it took its first row to start, and where the row after
// its last one starts. A file's first part starts at a true row, so if every part starts where the one before
// it stopped, all are right. If not, all rows are discarded, and the input is read again with that file
// unsplit.
//
// Errors. The user is told of the first bad row of the input, whatever the number of ranks. After each chunk,
// a reduction finds the earliest part that has met an error. The ranks in later parts stop. Those in earlier
// parts go on, because they may find an earlier error, and because their line counts are needed for its line
// number. The splits are checked before an error is believed, since a wrong split can make good rows look
// bad.
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/unpacker.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/input/detect/names.hpp"
#include "temporank/input/rows/row_collector.hpp"
#include "temporank/input/text/part_reader.hpp"
#include "temporank/input/text/shared_parser.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// The first text that has rows, from which the layout is detected.
struct FirstText : TextStart {
  OpenInput open;  // on rank 0, if the text comes from a pipe, which cannot be opened again
};

/// Opens the inputs in order until it finds a text with rows. Its name is empty if there is none. Only rank 0
/// calls it.
FirstText find_first_text(const std::vector<Input>& inputs, const ReadOptions& options) {
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    auto unpacker = std::make_unique<Unpacker>(open_file(inputs[k].path), options.encoding);
    while (Stream* text = unpacker->next()) {
      if (!inputs[k].wants(*text)) continue;
      const std::string_view start = sample_text(*text);
      if (sample_named(text->name(), start, text->ended(), options).rows.empty()) continue;
      FirstText first{{text->name(), std::string(start), text->ended()}, {}};
      if (inputs[k].kind == Input::Kind::pipe) first.open = {k, std::move(unpacker), text};
      return first;
    }
  }
  return {};
}

/// One attempt at reading all inputs. Call `read_rows`, then `misaligned_input`, and then `finish` if that
/// found nothing. All three are collective.
class TextReader {
 public:
  TextReader(const parallel::Comm& comm, const std::vector<Input>& inputs, const ReadOptions& options,
             const Layout& layout, OpenInput open, runtime::Report& report)
      : _comm(comm),
        _inputs(inputs),
        _report(report),
        _collector(comm, layout, options, inputs[0].path, report),
        _reader(inputs, assign_parts(comm, inputs), options, layout, std::move(open), _collector.rows()) {
    for (const Input& input : inputs) {
      _total_bytes += static_cast<double>(input.size);
      if (input.kind != Input::Kind::plain) _has_unsplit_inputs = true;
    }
  }

  /// Parses this rank's parts, until their end or until they come after a known error.
  void read_rows() {
    // A chunk holds `slice_size` rows if they are 16 bytes long, which suits one exchange of the dictionary.
    const std::size_t chunk_bytes = 16 * parallel::slice_size(_comm);
    SharedParser shared(_comm, _reader, _collector.rows());
    while (_comm.any(has_work())) {
      runtime::stop_if_requested(_comm);
      const bool was_shared = _has_unsplit_inputs && shared.parse(has_work());
      if (!was_shared && has_work()) _reader.read(chunk_bytes);
      _first_failure = _comm.min(_reader.failure() ? position() : INT64_MAX);
      _collector.exchange(_has_unsplit_inputs);
      show_progress();
    }
    gather_split_parts();
  }

  /// Returns the first input, if any, in which a rank took a line break inside quotes for the start of a row.
  std::optional<std::size_t> misaligned_input() const {
    std::int64_t input = INT64_MAX;
    for (const InputPart& part : _reader.parts()) {
      // Reading stopped early after the first error, so the boundaries there cannot be compared.
      if (position(part.input) > _first_failure) break;
      for (const InputPart& before : _split_parts) {
        if (before.input == part.input && before.end == part.begin &&
            before.next_record != part.first_record) {
          input = std::min(input, static_cast<std::int64_t>(part.input));
        }
      }
    }
    input = _comm.min(input);
    return input == INT64_MAX ? std::nullopt : std::optional(static_cast<std::size_t>(input));
  }

  /// Throws the first error of the input, if there is one. Otherwise it reports what was skipped, and hands
  /// over the contacts.
  Contacts finish() {
    if (const std::string failure = first_error_message(_reader.failure()); !failure.empty())
      reject_together("{}", failure);
    report_skipped_members();
    return std::move(_collector)
        .finish(_reader.row_counts(), first_error_message(_reader.first_skipped_row()));
  }

 private:
  /// A number for this rank's part of `input`, which orders the parts of all ranks as they come in the input.
  /// It relies on a file's parts being in rank order. The position modulo the number of ranks is the rank.
  std::int64_t position(std::size_t input) const {
    return static_cast<std::int64_t>(input) * _comm.size() + _comm.rank();
  }
  /// The position of the part that is being read.
  std::int64_t position() const { return position(_reader.input()); }
  bool has_work() const { return !_reader.done() && position() < _first_failure; }

  /// Shows the progress of rank 0. It counts bytes if all inputs are split evenly, and otherwise whole
  /// inputs.
  void show_progress() {
    const auto read = static_cast<double>(_reader.bytes_read());
    if (_has_unsplit_inputs) {
      const std::size_t inputs_done = _reader.done() ? _inputs.size() : _reader.input();
      _report.progress("reading", static_cast<double>(inputs_done) / static_cast<double>(_inputs.size()),
                       bytes_text(read) + " on rank 0");
    } else {
      _report.progress("reading", read * _comm.size() / _total_bytes);
    }
  }

  /// Gives every rank the parts of the files that are split among ranks, with what reading found out about
  /// their boundaries and lines. Collective.
  void gather_split_parts() {
    std::vector<InputPart> parts;
    std::copy_if(_reader.parts().begin(), _reader.parts().end(), std::back_inserter(parts),
                 [&](const InputPart& part) {
                   return part.end != InputPart::to_the_end &&
                          (part.begin > 0 || part.end < _inputs[part.input].size);
                 });
    _split_parts = _comm.join(parts);
  }

  /// Takes each rank's first error, and returns on all ranks the message of the one that comes first in the
  /// input. The message is empty if no rank has an error. Collective.
  std::string first_error_message(const std::optional<InputError>& error) const {
    const InputPart* part = error ? &_reader.parts()[error->part] : nullptr;
    const std::int64_t first = _comm.min(part != nullptr ? position(part->input) : INT64_MAX);
    if (first == INT64_MAX) return {};
    std::string text;
    if (error) {
      // A rank counts lines from the start of its part, so the lines of the file's earlier parts are added.
      std::int64_t line = error->line;
      for (const InputPart& before : _split_parts)
        line += before.input == part->input && before.end <= part->begin ? before.lines : 0;
      text = error->line == 0 ? error->cause : fmt::format("{}, line {}{}", error->file, line, error->cause);
    }
    _comm.broadcast(text, static_cast<int>(first % _comm.size()));
    return text;
  }

  /// Tells the user of the members of archives that were not read. Collective.
  void report_skipped_members() const {
    const std::vector<std::string> members = _comm.join(_reader.skipped_members());
    if (!members.empty())
      _report.note("passed over: {}", printable(fmt::format("{}", fmt::join(members, ", ")), 200));
    const std::vector<std::string> links = _comm.join(_reader.symbolic_links());
    if (!links.empty())
      _report.warn("passed over {}, such as '{}'; unpack the archive if they stand for data",
                   counted(count_of(links), "symbolic link"), links[0]);
  }

  const parallel::Comm& _comm;
  const std::vector<Input>& _inputs;
  runtime::Report& _report;
  RowCollector _collector;
  PartReader _reader;
  /// The `position` of the earliest part in which any rank has met an error.
  std::int64_t _first_failure = INT64_MAX;
  std::vector<InputPart> _split_parts;  // all ranks' parts of the files that are split
  bool _has_unsplit_inputs = false;     // whether some input must be read by one rank from its start
  double _total_bytes = 0;
};

/// Refuses an input whose rows will clearly not fit in memory, at about 12 bytes each. Collective.
void require_room_for(const parallel::Comm& comm, const std::vector<Input>& inputs, const Sample& sample) {
  double bytes = 0;
  for (const Input& input : inputs) bytes += static_cast<double>(input.size);
  // The estimate is low. Compressed files count at their compressed size, and a row counts as at least
  // 24 bytes, because later rows may be longer than those of the sample.
  const double rows = bytes / std::max(sample.row_bytes, 24.0);
  runtime::require_memory(comm, 12 * rows / comm.size(), fmt::format("reading about {:.1e} contacts", rows));
}

/// A first file of a few rows says little about its columns, so rank 0 adds the rows of up to 30 further
/// files of the same form. Their faults are left for the reader to report. Collective.
void add_more_rows(const parallel::Comm& comm, const std::vector<Input>& inputs, const ReadOptions& options,
                   const FirstText& first, Sample& sample) {
  constexpr std::size_t wanted = 500;
  std::vector<std::string> cells;
  for (std::size_t k = 1; comm.root() && k < std::min<std::size_t>(inputs.size(), 31) &&
                          sample.rows.size() + cells.size() / sample.width < wanted;
       ++k) {
    if (inputs[k].kind == Input::Kind::pipe || inputs[k].path == first.name) continue;
    try {
      Unpacker unpacker(open_file(inputs[k].path), options.encoding);
      Stream* text = unpacker.next();
      if (text == nullptr || !inputs[k].wants(*text)) continue;
      const std::string_view start = sample_text(*text);
      const Sample more = sample_named(text->name(), start, text->ended(), options, sample.separator);
      for (const Cells& row : more.rows) {
        if (more.header == sample.header && more.width == sample.width && row.size() >= sample.width)
          cells.insert(cells.end(), row.begin(), row.begin() + static_cast<std::ptrdiff_t>(sample.width));
      }
    } catch (const Failure&) {
      break;
    }
  }
  cells = comm.join(cells);
  for (auto cell = cells.begin(); cell != cells.end(); cell += static_cast<std::ptrdiff_t>(sample.width))
    sample.more_rows.emplace_back(cell, cell + static_cast<std::ptrdiff_t>(sample.width));
}

/// Detects the layout from the first text, tells the user of it, and checks that the rows will fit in memory.
/// All ranks work on the same sample, so they all reach the same layout, or the same error. Collective.
Layout detect_layout(const parallel::Comm& comm, const std::vector<Input>& inputs, const FirstText& first,
                     const ReadOptions& options, runtime::Report& report) {
  Sample sample;
  comm.agree([&] { sample = first.sample(options); });
  add_more_rows(comm, inputs, options, first, sample);
  Layout layout;
  try {
    layout = choose_layout(sample, options);
  } catch (const Failure& failure) {
    reject_together("{}: {}", first.name, failure.message());
  }
  report_layout(layout, report);
  if (sample.title_rows > 0)
    report.note("passed over: {} above the table", counted(sample.title_rows, "title row"));
  require_room_for(comm, inputs, sample);
  return layout;
}

Contacts read_text(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                   runtime::Report& report) {
  // A wrong split means reading all inputs again, which a pipe does not allow. So no file is split if there
  // is a pipe among the inputs. Nor is any if --encoding is given, since each must then be decoded from its
  // start.
  const bool whole_files =
      std::ranges::count(inputs, Input::Kind::pipe, &Input::kind) > 0 || !options.encoding.empty();
  for (Input& input : inputs) {
    if (whole_files && input.kind == Input::Kind::plain) input.kind = Input::Kind::encoded;
  }

  FirstText first;
  comm.on_root([&] { first = find_first_text(inputs, options); });
  first.broadcast(comm);
  // A snapshot may be empty, so `read_snapshots` refuses only if all are.
  if (first.name.empty() && options.has_no_times()) return {};
  if (first.name.empty()) {
    reject_together("{} holds no contacts: it is empty, or has only comments or a header",
                    inputs.size() == 1 ? "'" + inputs[0].path + "'" : "the input");
  }
  const Layout layout = detect_layout(comm, inputs, first, options, report);

  for (;;) {
    TextReader reader(comm, inputs, options, layout, std::exchange(first.open, {}), report);
    reader.read_rows();
    if (const auto input = reader.misaligned_input()) {
      // Start again, with this file read by one rank from its start.
      inputs[*input].kind = Input::Kind::encoded;
      continue;
    }
    return reader.finish();
  }
}

}  // namespace

const Format text_format{"a text table", true, [](const Input& /*input*/) { return true; }, read_text};

}  // namespace temporank::input
