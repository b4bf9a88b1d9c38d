// Reads delimited text on all ranks at once. The parsing is in tables/; this file coordinates the ranks.
//
// Rank 0 first reads the start of the input and broadcasts it, and every rank detects the same layout of
// columns from it. Then the ranks parse their parts a chunk at a time. After each chunk they number its
// labels together (dictionary.hpp) and store its rows as a batch, so no rank holds much text at any time.
//
// Splitting. The plain files are treated as one sequence of bytes, of which each rank takes an equal range. A
// row belongs to the rank in whose range it starts. A rank whose range begins inside a file skips to the next
// line break, and reads past the end of its range to finish its last row. A file that must be read from its
// start, such as a compressed one, goes whole to one rank, and a pipe goes to rank 0.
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
//
// Dates. Whether 03/04 means March or April may show only in some other rank's rows. Until the end both
// readings are kept, and then the counts of all ranks decide.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>

#include "temporank/base/text.hpp"
#include "temporank/bytes/unpacker.hpp"
#include "temporank/contacts/dictionary.hpp"
#include "temporank/contacts/format.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/tables/names.hpp"
#include "temporank/tables/parts.hpp"

namespace temporank::contacts {
namespace {

/// The start of the first text that has rows, from which the layout is detected. A text is a file, or one
/// member of an archive.
struct FirstText {
  std::string name;
  std::string start;
  bool whole = false;      // whether `start` is all of the text
  tables::OpenInput open;  // on rank 0, if the text comes from a pipe, which cannot be opened again
};

/// Opens the inputs in order until it finds a text with rows. Its name is empty if there is none. Only rank 0
/// calls it.
FirstText find_first_text(const std::vector<bytes::Input>& inputs, const tables::ReadOptions& options) {
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    auto unpacker = std::make_unique<bytes::Unpacker>(bytes::open_file(inputs[k].path), options.encoding);
    while (bytes::Stream* text = unpacker->next()) {
      if (!inputs[k].wants(*text)) continue;
      const std::string_view start = tables::sample_text(*text);
      if (tables::sample_named(text->name(), start, text->ended(), options).rows.empty()) continue;
      FirstText first{text->name(), std::string(start), text->ended(), {}};
      if (inputs[k].kind == bytes::Input::Kind::pipe) first.open = {k, std::move(unpacker), text};
      return first;
    }
  }
  return {};
}

/// One attempt at reading all inputs. Call `read_rows`, then `misaligned_input`, and then `finish` if that
/// found nothing. All three are collective.
class TextReader {
 public:
  TextReader(const parallel::Comm& comm, const std::vector<bytes::Input>& inputs,
             const tables::ReadOptions& options, const tables::Layout& layout, tables::OpenInput open,
             runtime::Report& report)
      : _comm(comm),
        _inputs(inputs),
        _layout(layout),
        _report(report),
        _rows(layout.clock.unit),
        _reader(inputs, tables::assign_parts(comm, inputs), options, layout, std::move(open), _rows) {
    for (const bytes::Input& input : inputs) {
      _total_bytes += static_cast<double>(input.size);
      if (input.kind != bytes::Input::Kind::plain) _has_unsplit_inputs = true;
    }
  }

  /// Parses this rank's parts, until their end or until they come after a known error.
  void read_rows() {
    // A chunk holds `slice_size` rows if they are 16 bytes long, which suits one exchange of the dictionary.
    const std::size_t chunk_bytes = 16 * parallel::slice_size(_comm);
    Dictionary dictionary(_comm);
    for (std::int64_t iteration = 0; _comm.any(has_work()); ++iteration) {
      runtime::stop_if_requested(_comm);
      if (has_work()) _reader.read(chunk_bytes);
      _first_failure = _comm.min(_reader.failure() ? position() : INT64_MAX);
      // A rank that reads a whole file alone would keep all its rows, so the batches go to each rank in
      // rotation.
      store_batch(dictionary, _has_unsplit_inputs ? static_cast<int>(iteration % _comm.size()) : 0);
      show_progress();
    }
    _contacts.labels = std::move(dictionary).finish();
    gather_split_parts();
  }

  /// Returns the first input, if any, in which a rank took a line break inside quotes for the start of a row.
  std::optional<std::size_t> misaligned_input() const {
    std::int64_t input = INT64_MAX;
    for (const tables::InputPart& part : _reader.parts()) {
      // Reading stopped early after the first error, so the boundaries there cannot be compared.
      if (position(part.input) > _first_failure) break;
      for (const tables::InputPart& before : _split_parts) {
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
    const tables::RowCounts row_counts = total_row_counts();
    settle_date_order(row_counts);
    report_skipped_rows(row_counts);
    _contacts.dropped = row_counts.dropped;
    _contacts.clock = _layout.clock;
    if (_layout.event) _contacts.kind = RowKind::events;
    if (_layout.duration || !_layout.end.empty()) _contacts.kind = RowKind::intervals;
    return std::move(_contacts);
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
    std::vector<tables::InputPart> parts;
    std::copy_if(_reader.parts().begin(), _reader.parts().end(), std::back_inserter(parts),
                 [&](const tables::InputPart& part) {
                   return part.end != tables::InputPart::to_the_end &&
                          (part.begin > 0 || part.end < _inputs[part.input].size);
                 });
    _split_parts = _comm.join(parts);
  }

  /// Sums the row counts over all ranks. Every member is a 64-bit count, so they are reduced as one array.
  /// Collective.
  tables::RowCounts total_row_counts() {
    static_assert(sizeof(tables::RowCounts) % sizeof(std::int64_t) == 0);
    using CountArray = std::array<std::int64_t, sizeof(tables::RowCounts) / sizeof(std::int64_t)>;
    auto counts = std::bit_cast<CountArray>(_reader.row_counts());
    _comm.reduce(std::span<std::int64_t>(counts), MPI_SUM);
    return std::bit_cast<tables::RowCounts>(counts);
  }

  /// Turns the rows that have just been parsed into a batch, and stores it on the rank that is `rank_offset`
  /// further on. Collective.
  void store_batch(Dictionary& dictionary, int rank_offset) {
    Batch batch{dictionary.number(_rows.labels), _rows.time.finish(), _rows.stop.finish(), {}, _rows.event};
    if (std::any_of(_rows.weight.begin(), _rows.weight.end(), [](double w) { return w != 1; }))
      batch.weight = _rows.weight;
    // This batch has only times: those that the rows have if their dates put the month first.
    Batch month_first{{}, _rows.time_month_first.finish(), _rows.stop_month_first.finish(), {}, {}};
    _rows.labels.clear();
    _rows.weight.clear();
    _rows.event.clear();
    if (rank_offset != 0) {
      rotate_ranks(_comm, rank_offset, batch);
      if (_layout.clock.dates) rotate_ranks(_comm, rank_offset, month_first);
    }
    if (batch.size() == 0) return;
    const auto same = [](const tables::TimeColumn& a, const tables::TimeColumn& b) {
      return a.scale.low == b.scale.low && a.scale.quantum == b.scale.quantum && a.bytes == b.bytes;
    };
    if (same(batch.time, month_first.time) && same(batch.stop, month_first.stop)) month_first = {};
    _contacts.batches.push_back(std::move(batch));
    _month_first.push_back(std::move(month_first));
  }

  /// Takes each rank's first error, and returns on all ranks the message of the one that comes first in the
  /// input. The message is empty if no rank has an error. Collective.
  std::string first_error_message(const std::optional<tables::InputError>& error) const {
    const tables::InputPart* part = error ? &_reader.parts()[error->part] : nullptr;
    const std::int64_t first = _comm.min(part != nullptr ? position(part->input) : INT64_MAX);
    if (first == INT64_MAX) return {};
    std::string text;
    if (error) {
      // A rank counts lines from the start of its part, so the lines of the file's earlier parts are added.
      std::int64_t line = error->line;
      for (const tables::InputPart& before : _split_parts)
        line += before.input == part->input && before.end <= part->begin ? before.lines : 0;
      text = error->line == 0 ? error->cause : fmt::format("{}, line {}{}", error->file, line, error->cause);
    }
    _comm.broadcast(text, static_cast<int>(first % _comm.size()));
    return text;
  }

  /// Replaces the times by their month-first reading if `month_first`. Then it checks that no interval ends
  /// before it starts, which could not be known while the order was open. Collective.
  void apply_date_order(bool month_first) {
    bool backwards = false;
    for (std::size_t k = 0; k < _month_first.size(); ++k) {
      Batch& batch = _contacts.batches[k];
      if (month_first && !_month_first[k].time.empty()) {
        batch.time = std::move(_month_first[k].time);
        batch.stop = std::move(_month_first[k].stop);
      }
      for (std::size_t row = 0; row < batch.stop.size(); ++row)
        backwards = backwards || batch.stop[row] < batch.time[row];
    }
    if (_comm.any(backwards)) {
      reject_together("{}: an interval ends before it starts; pass --time-format to see which",
                      _inputs[0].path);
    }
  }

  /// Decides whether dates such as 03/04/2024 put the day or the month first, unless the layout already says
  /// so. It needs some date that can be read in only one order, and none that needs the other. Collective.
  void settle_date_order(const tables::RowCounts& row_counts) {
    const bool day_first = row_counts.only_day_first > 0;
    const bool month_first = row_counts.only_month_first > 0;
    if (!day_first && !month_first && row_counts.either_order == 0) return;
    tables::DateOrder order = _layout.order;
    if (order == tables::DateOrder::unknown) {
      if (day_first == month_first) {
        reject_together("{}: {}; say which with --time-format, such as '%d/%m/%Y %H:%M' or '%m/%d/%Y'",
                        _inputs[0].path,
                        day_first ? "some dates are day-first and others month-first"
                                  : "no date shows whether the day or the month comes first");
      }
      order = day_first ? tables::DateOrder::day_first : tables::DateOrder::month_first;
      apply_date_order(month_first);
    }
    _report.note("dates: {} first", order == tables::DateOrder::day_first ? "day" : "month");
  }

  /// Tells the user what was skipped, and of rows that may have been misread. Collective.
  void report_skipped_rows(const tables::RowCounts& row_counts) const {
    const std::vector<std::string> members = _comm.join(_reader.skipped_members());
    if (!members.empty())
      _report.note("passed over: {}", printable(fmt::format("{}", fmt::join(members, ", ")), 200));
    if (row_counts.dropped.bad_rows > 0) {
      _report.warn("skipped {}; the first: {}", counted(row_counts.dropped.bad_rows, "bad row"),
                   first_error_message(_reader.first_skipped_row()));
    }
    if (row_counts.dropped.empty_cells > 0) {
      _report.warn("skipped {} with an empty node cell", counted(row_counts.dropped.empty_cells, "row"));
    }
    if (row_counts.long_rows > 0) {
      _report.warn("{} had more than the usual {} fields; if a label holds a separator, quote it",
                   counted(row_counts.long_rows, "row"), _layout.width);
    }
    if (row_counts.comment_rows > 0) {
      _report.warn("{} would read as contacts; if labels start with # or %, pass --no-comments",
                   counted(row_counts.comment_rows, "comment line"));
    }
    if (row_counts.recoded_labels > 0) {
      _report.warn(
          "{} had labels that are not UTF-8, and were read as Windows-1252; --encoding names another code "
          "page",
          counted(row_counts.recoded_labels, "row"));
    }
  }

  const parallel::Comm& _comm;
  const std::vector<bytes::Input>& _inputs;
  const tables::Layout& _layout;
  runtime::Report& _report;
  tables::ParsedRows _rows;
  tables::PartReader _reader;
  Contacts _contacts;
  /// For each batch, its times if the month comes first. An entry is empty if that makes no difference.
  std::vector<Batch> _month_first;
  /// The `position` of the earliest part in which any rank has met an error.
  std::int64_t _first_failure = INT64_MAX;
  std::vector<tables::InputPart> _split_parts;  // all ranks' parts of the files that are split
  bool _has_unsplit_inputs = false;             // whether some input must be read by one rank from its start
  double _total_bytes = 0;
};

/// Refuses an input whose rows will clearly not fit in memory, at about 12 bytes each. Collective.
void require_room_for(const parallel::Comm& comm, const std::vector<bytes::Input>& inputs,
                      const tables::Sample& sample) {
  double bytes = 0;
  for (const bytes::Input& input : inputs) bytes += static_cast<double>(input.size);
  // The estimate is low. Compressed files count at their compressed size, and a row counts as at least
  // 24 bytes, because later rows may be longer than those of the sample.
  const double rows = bytes / std::max(sample.row_bytes, 24.0);
  runtime::require_memory(comm, 12 * rows / comm.size(), fmt::format("reading about {:.1e} contacts", rows));
}

/// Detects the layout from the first text, tells the user of it, and checks that the rows will fit in memory.
/// All ranks work on the same sample, so they all reach the same layout, or the same error. Collective.
tables::Layout detect_layout(const parallel::Comm& comm, const std::vector<bytes::Input>& inputs,
                             FirstText& first, const tables::ReadOptions& options, runtime::Report& report) {
  comm.broadcast(first.start);
  comm.broadcast(first.whole);
  // The parser may read a little past the end of its text, so the text is padded.
  const std::size_t size = first.start.size();
  first.start.append(bytes::text_padding, '\0');
  const tables::Sample sample = tables::take_sample({first.start.data(), size}, first.whole, options);
  tables::Layout layout;
  try {
    layout = tables::choose_layout(sample, options);
  } catch (const Failure& failure) {
    reject_together("{}: {}", first.name, failure.what());
  }
  report.note_once("columns: {}", layout.describe());
  if (sample.title_rows > 0)
    report.note("passed over: {} above the table", counted(sample.title_rows, "title row"));
  for (const std::string& warning : layout.warnings) report.warn("{}", warning);
  require_room_for(comm, inputs, sample);
  return layout;
}

/// Notes what the header says of the direction of the rows.
void describe_direction(const tables::Layout& layout, const tables::ReadOptions& options,
                        Contacts& contacts) {
  if (layout.declared_directed)
    contacts.note_if_undirected = "the file's header says 'asym', so its links have a direction";
  const auto is_called = [&](std::size_t field, const char* name) {
    return field < layout.header.size() && tables::same_name(layout.header[field], name);
  };
  if ((options.source + options.target).empty() && is_called(layout.source, "tail") &&
      is_called(layout.target, "head")) {
    contacts.note_if_directed =
        "links are taken to lead from 'tail' to 'head', as in networkDynamic; the Temporal Graph Benchmark "
        "means the reverse, for which pass --source head --target tail";
  }
}

Contacts read_text(const parallel::Comm& comm, std::vector<bytes::Input> inputs,
                   const tables::ReadOptions& options, runtime::Report& report) {
  // A wrong split means reading all inputs again, which a pipe does not allow. So no file is split if there
  // is a pipe among the inputs. Nor is any if --encoding is given, since each must then be decoded from its
  // start.
  const bool whole_files = std::ranges::count(inputs, bytes::Input::Kind::pipe, &bytes::Input::kind) > 0 ||
                           !options.encoding.empty();
  for (bytes::Input& input : inputs) {
    if (whole_files && input.kind == bytes::Input::Kind::plain) input.kind = bytes::Input::Kind::encoded;
  }

  FirstText first;
  comm.on_root([&] { first = find_first_text(inputs, options); });
  comm.broadcast(first.name);
  // A snapshot may be empty, so `read_snapshots` refuses only if all are.
  if (first.name.empty() && options.has_no_times()) return {};
  if (first.name.empty()) {
    reject_together("{} holds no contacts: it is empty, or has only comments or a header",
                    inputs.size() == 1 ? "'" + inputs[0].path + "'" : "the input");
  }
  const tables::Layout layout = detect_layout(comm, inputs, first, options, report);

  for (;;) {
    TextReader reader(comm, inputs, options, layout, std::exchange(first.open, {}), report);
    reader.read_rows();
    if (const auto input = reader.misaligned_input()) {
      // Start again, with this file read by one rank from its start.
      inputs[*input].kind = bytes::Input::Kind::encoded;
      continue;
    }
    Contacts contacts = reader.finish();
    describe_direction(layout, options, contacts);
    return contacts;
  }
}

}  // namespace

const Format text_format{"a text table", true, [](const bytes::Input& /*input*/) { return true; }, read_text};

}  // namespace temporank::contacts
