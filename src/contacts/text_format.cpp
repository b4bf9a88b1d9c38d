#include "temporank/contacts/format.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "temporank/contacts/dictionary.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/tables/parts.hpp"

namespace temporank::contacts {
namespace {

/// The start of the first text that has rows.
struct FirstText {
  std::string name;
  std::string start;
  bool whole = false;
  tables::OpenInput open;
};

FirstText find_first_text(const std::vector<bytes::Input>& inputs, const tables::ReadOptions& options) {
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    auto unpacker = std::make_unique<bytes::Unpacker>(bytes::open_file(inputs[k].path), options.encoding);
    while (bytes::Stream* text = unpacker->next()) {
      const std::string_view start = tables::sample_text(*text);
      if (tables::sample_named(text->name(), start, text->ended(), options).rows.empty()) continue;
      FirstText first{text->name(), std::string(start), text->ended(), {}};
      if (inputs[k].kind == bytes::Input::Kind::pipe) first.open = {k, std::move(unpacker), text};
      return first;
    }
  }
  reject("{} holds no contacts: it is empty, or has only comments or a header",
         inputs.size() == 1 ? "'" + inputs[0].path + "'" : "the input");
}

template <class T>
void shift(const parallel::Comm& comm, int by, Buffer<T>& items) {
  parallel::Counts sent(static_cast<std::size_t>(comm.size()), 0);
  sent[static_cast<std::size_t>((comm.rank() + by) % comm.size())] = items.size();
  items = parallel::exchange(comm, std::move(items), sent, parallel::transpose(comm, sent));
}

/// Hands `batch` to the rank `by` further on, so that a rank that reads a stream does not keep it all.
void shift(const parallel::Comm& comm, int by, Batch& batch) {
  shift(comm, by, batch.ends);
  shift(comm, by, batch.weight);
  shift(comm, by, batch.event);
  for (tables::TimeColumn* column : {&batch.time, &batch.stop}) {
    Buffer<tables::TimeColumn::Scale> scale(1, column->scale);
    shift(comm, by, scale);
    shift(comm, by, column->bytes);
    column->scale = scale[0];
  }
}

/// One attempt at reading text.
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
        _reader(inputs, tables::assign_parts(comm, inputs), options, layout, std::move(open), _rows) {}

  /// Reads until the end, or the input's first fault.
  void run() {
    const bool streams = std::any_of(_inputs.begin(), _inputs.end(), [](const bytes::Input& input) {
      return input.kind != bytes::Input::Kind::plain;
    });
    double total = 0;
    for (const bytes::Input& input : _inputs) total += static_cast<double>(input.size);
    const std::size_t chunk = 16 * parallel::slice_size(_comm);
    Dictionary dictionary(_comm);
    std::int64_t first_failure = INT64_MAX;
    for (std::int64_t round = 0; _comm.any(has_work(first_failure)); ++round) {
      runtime::stop_if_requested(_comm);
      if (has_work(first_failure)) _reader.read(chunk);
      first_failure = _comm.min(_reader.failure() ? position() : INT64_MAX);
      take_rows(dictionary, streams ? static_cast<int>(round % _comm.size()) : 0);
      const auto read = static_cast<double>(_reader.bytes_read());
      _report.progress("reading",
                       streams ? static_cast<double>(_reader.done() ? _inputs.size() : _reader.input()) /
                                     static_cast<double>(_inputs.size())
                               : read * _comm.size() / total,
                       streams ? bytes_text(read) + " on rank 0" : "");
    }
    _first_failure = first_failure;
    _contacts.labels = std::move(dictionary).finish();
    std::vector<tables::InputPart> parts;
    std::copy_if(_reader.parts().begin(), _reader.parts().end(), std::back_inserter(parts),
                 [&](const tables::InputPart& part) {
                   return part.end != tables::InputPart::to_the_end &&
                          (part.begin > 0 || part.end < _inputs[part.input].size);
                 });
    _parts = _comm.join(parts);
  }

  /// An input in which a rank took a line break inside quotes for the start of a row.
  std::optional<std::size_t> misaligned_input() const {
    std::int64_t input = INT64_MAX;
    for (const tables::InputPart& part : _reader.parts()) {
      if (position(part.input) > _first_failure) break;
      for (const tables::InputPart& before : _parts) {
        if (before.input == part.input && before.end == part.begin &&
            before.next_record != part.first_record) {
          input = std::min(input, static_cast<std::int64_t>(part.input));
        }
      }
    }
    input = _comm.min(input);
    return input == INT64_MAX ? std::nullopt : std::optional(static_cast<std::size_t>(input));
  }

  Contacts finish() {
    if (const std::string failure = first_of(_reader.failure()); !failure.empty())
      reject_together("{}", failure);
    tables::RowCounts& row_counts = _reader.row_counts();
    static_assert(sizeof(tables::RowCounts) % sizeof(std::int64_t) == 0);
    auto counts =
        std::bit_cast<std::array<std::int64_t, sizeof(tables::RowCounts) / sizeof(std::int64_t)>>(row_counts);
    _comm.reduce(std::span<std::int64_t>(counts), MPI_SUM);
    row_counts = std::bit_cast<tables::RowCounts>(counts);
    settle_date_order(row_counts);
    tell(row_counts);
    _contacts.dropped = row_counts.dropped;
    _contacts.clock = _layout.clock;
    if (_layout.event) _contacts.kind = RowKind::events;
    if (_layout.duration || !_layout.end.empty()) _contacts.kind = RowKind::intervals;
    return std::move(_contacts);
  }

 private:
  /// Orders all ranks' pieces as the input does.
  std::int64_t position(std::size_t input) const {
    return static_cast<std::int64_t>(input) * _comm.size() + _comm.rank();
  }
  std::int64_t position() const { return position(_reader.input()); }
  bool has_work(std::int64_t first_failure) const { return !_reader.done() && position() < first_failure; }

  void take_rows(Dictionary& dictionary, int deal) {
    Batch batch{dictionary.number(_rows.labels), _rows.time.finish(), _rows.stop.finish(), {}, _rows.event};
    if (std::any_of(_rows.weight.begin(), _rows.weight.end(), [](double w) { return w != 1; }))
      batch.weight = _rows.weight;
    Batch other{{}, _rows.time_month_first.finish(), _rows.stop_month_first.finish(), {}, {}};
    _rows.labels.clear();
    _rows.weight.clear();
    _rows.event.clear();
    if (deal != 0) {
      shift(_comm, deal, batch);
      if (_layout.clock.dates) shift(_comm, deal, other);
    }
    if (batch.size() == 0) return;
    const auto same = [](const tables::TimeColumn& a, const tables::TimeColumn& b) {
      return a.scale.low == b.scale.low && a.scale.quantum == b.scale.quantum && a.bytes == b.bytes;
    };
    if (same(batch.time, other.time) && same(batch.stop, other.stop)) other = {};
    _contacts.batches.push_back(std::move(batch));
    _month_first.push_back(std::move(other));
  }

  /// The text of the fault that comes first in the input, on all ranks; empty if there is none.
  std::string first_of(const std::optional<tables::InputError>& fault) const {
    const tables::InputPart* part = fault ? &_reader.parts()[fault->part] : nullptr;
    const std::int64_t first = _comm.min(part != nullptr ? position(part->input) : INT64_MAX);
    if (first == INT64_MAX) return {};
    std::string text;
    if (fault) {
      std::int64_t line = fault->line;
      for (const tables::InputPart& before : _parts)
        line += before.input == part->input && before.end <= part->begin ? before.lines : 0;
      text = fault->line == 0 ? fault->cause : fmt::format("{}, line {}{}", fault->file, line, fault->cause);
    }
    _comm.broadcast(text, static_cast<int>(first % _comm.size()));
    return text;
  }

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
    _report.note("dates: {} first", order == tables::DateOrder::day_first ? "day" : "month");
  }

  void tell(const tables::RowCounts& row_counts) const {
    const std::vector<std::string> members = _comm.join(_reader.skipped_members());
    if (!members.empty())
      _report.note("passed over: {}", printable(fmt::format("{}", fmt::join(members, ", ")), 200));
    if (row_counts.dropped.bad_rows > 0) {
      _report.warn("skipped {}; the first: {}", counted(row_counts.dropped.bad_rows, "bad row"),
                   first_of(_reader.first_skipped_row()));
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
  std::vector<Batch> _month_first;  // by batch: its times if the month comes first, where that differs
  std::int64_t _first_failure = INT64_MAX;
  std::vector<tables::InputPart> _parts;  // all ranks' pieces of files that are split
};

void require_room_for(const parallel::Comm& comm, const std::vector<bytes::Input>& inputs,
                      const tables::Sample& sample) {
  double bytes = 0;
  for (const bytes::Input& input : inputs) bytes += static_cast<double>(input.size);
  // A low estimate: packed files count at their packed size, and later rows may be longer than the first.
  const double rows = bytes / std::max(sample.row_bytes, 24.0);
  runtime::require_memory(comm, 12 * rows / comm.size(), fmt::format("reading about {:.1e} contacts", rows));
}

Contacts read_text(const parallel::Comm& comm, std::vector<bytes::Input> inputs,
                   const tables::ReadOptions& options, runtime::Report& report) {
  // A pipe cannot be read again, so beside one no file is split, and no split can prove wrong.
  const bool whole_files = std::ranges::count(inputs, bytes::Input::Kind::pipe, &bytes::Input::kind) > 0 ||
                           !options.encoding.empty();
  for (bytes::Input& input : inputs) {
    if (whole_files && input.kind == bytes::Input::Kind::plain) input.kind = bytes::Input::Kind::encoded;
  }

  FirstText first;
  comm.on_root([&] { first = find_first_text(inputs, options); });
  comm.broadcast(first.name);
  comm.broadcast(first.start);
  comm.broadcast(first.whole);
  const std::size_t size = first.start.size();
  first.start.append(bytes::text_padding, '\0');
  const tables::Sample sample = tables::take_sample({first.start.data(), size}, first.whole, options);
  tables::Layout layout;
  try {
    layout = tables::choose_layout(sample, options);
  } catch (const Failure& failure) {
    reject_together("{}: {}", first.name, failure.what());
  }
  report.note("columns: {}", layout.describe());
  if (sample.title_rows > 0)
    report.note("passed over: {} above the table", counted(sample.title_rows, "title row"));
  for (const std::string& warning : layout.warnings) report.warn("{}", warning);
  require_room_for(comm, inputs, sample);

  for (;;) {
    TextReader reader(comm, inputs, options, layout, std::exchange(first.open, {}), report);
    reader.run();
    if (const auto input = reader.misaligned_input()) {
      inputs[*input].kind = bytes::Input::Kind::encoded;
      continue;
    }
    Contacts contacts = reader.finish();
    contacts.snapshot_files = options.snapshot_files ? count_of(inputs) : 0;
    return contacts;
  }
}

}  // namespace

const Format text_format{"a text table", [](const bytes::Input& /*input*/) { return true; }, read_text};

}  // namespace temporank::contacts
