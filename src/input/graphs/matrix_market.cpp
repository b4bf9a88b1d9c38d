// The parser and the `Format` of Matrix Market files. An entry in row i and column j is a link from the node
// labelled i to the one labelled j, and a symmetric matrix has each link in both directions. As in other
// files, values are weights only if --weight names them. The entries of each file are counted over all ranks,
// and compared with its header.
#include "temporank/input/graphs/matrix_market.hpp"

#include <fmt/ranges.h>

#include <cmath>
#include <sstream>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/numbers.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/input/graphs/lines.hpp"
#include "temporank/input/graphs/link_collector.hpp"

namespace temporank::input {
namespace {

/// Reads the words after "%%MatrixMarket".
void parse_banner(std::string_view line, MatrixHeader& header) {
  std::istringstream words(lower_case(line));
  std::string banner;
  std::string object;
  std::string layout;
  std::string field;
  std::string symmetry;
  words >> banner >> object >> layout >> field >> symmetry;
  const auto require_one_of = [](const std::string& word, std::initializer_list<std::string_view> known) {
    if (std::ranges::count(known, word) > 0) return;
    reject("its banner has '{}' where only {} is read; save it as a sparse matrix of that kind",
           printable(as_utf8(word)), fmt::join(known.begin(), known.end(), " or "));
  };
  require_one_of(object, {"matrix"});
  require_one_of(layout, {"coordinate"});
  require_one_of(field, {"pattern", "integer", "unsigned-integer", "real"});
  require_one_of(symmetry, {"general", "symmetric"});
  header.has_values = field != "pattern";
  header.symmetric = symmetry == "symmetric";
}

class MatrixReader final : public LineHandler {
 public:
  MatrixReader(const parallel::Comm& comm, const std::vector<Input>& inputs, bool weighted, bool bipartite)
      : links(comm, bipartite),
        found(inputs.size(), 0),
        declared(inputs.size(), 0),
        _inputs(inputs),
        _weighted(weighted) {}

  void start_text(std::size_t input, Stream& text) override {
    _input = input;
    _header = parse_matrix_header(text);
    if (_weighted && !_header.has_values)
      reject("it is a pattern, and has no values; leave {} out", option("weight"));
    is_rectangular = is_rectangular || _header.rows != _header.columns;
  }
  void take_line(std::int64_t number, std::string_view line) override {
    const auto entry = number > _header.lines ? parse_matrix_entry(line, _header) : std::nullopt;
    if (!entry) return;
    ++found[_input];
    if (_weighted && entry->value != 0 && !is_ordinary_weight(entry->value))
      reject("{} is no weight from 1e-100 to 1e100; correct it, or leave {} out", entry->value,
             option("weight"));
    has_unused_values = has_unused_values || (!_weighted && entry->value != 0 && entry->value != 1);
    const double weight = _weighted || entry->value == 0 ? entry->value : 1;
    links.add(_inputs[_input].snapshot, entry->row, entry->column, weight);
    if (_header.symmetric && entry->row != entry->column)
      links.add(_inputs[_input].snapshot, entry->column, entry->row, weight);
  }
  void end_text(std::int64_t /*lines*/) override { declared[_input] += _header.entries; }
  void exchange() override { links.exchange(); }

  LinkCollector links;
  std::vector<std::int64_t> found;     // by input: the entries that this rank has read
  std::vector<std::int64_t> declared;  // by input: those of the headers whose text ended on this rank
  bool has_unused_values = false;
  bool is_rectangular = false;

 private:
  const std::vector<Input>& _inputs;
  bool _weighted;
  std::size_t _input = 0;
  MatrixHeader _header;
};

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of `Format::read`.
Contacts read_matrices(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                       runtime::Report& report) {
  const bool weighted = !options.weight.empty() && options.weight != "none";
  if (weighted && options.weight != "3")
    reject_together("{} '{}': the values of a Matrix Market file are its column 3", option("weight"),
                    printable(options.weight));
  MatrixReader reader(comm, inputs, weighted, options.bipartite == true);
  read_lines(comm, inputs, reader, report);
  comm.reduce(std::span(reader.found), MPI_SUM);
  comm.reduce(std::span(reader.declared), MPI_SUM);
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    if (reader.found[k] == reader.declared[k]) continue;
    reject_together(
        "'{}' has {} entries, but its header counts {}, so it is truncated or damaged; fetch it again",
        inputs[k].path, grouped(reader.found[k]), grouped(reader.declared[k]));
  }
  if (comm.any(reader.has_unused_values) && options.weight.empty())
    report.warn(
        "the values of the matrix are not used, and each entry counts as one contact; pass {} to use them, "
        "or {}",
        option("weight", "3"), option("weight", "none"));
  if (comm.any(reader.is_rectangular) && !options.bipartite)
    report.warn(
        "the matrix is not square, so its rows and columns may be different things; row i and column i are "
        "still taken for one node, unless you pass {}",
        flag("bipartite"));
  return std::move(reader.links).finish();
}

bool is_matrix_file(const Input& input) {
  return is_matrix_market(input.text_start);
}

}  // namespace

bool is_matrix_market(std::string_view start) {
  if (start.starts_with("\xEF\xBB\xBF")) start.remove_prefix(3);
  // Some collections write the banner with one % only.
  const std::string text = lower_case(start.substr(0, 14));
  return text.starts_with("%%matrixmarket") || text.starts_with("%matrixmarket");
}

/// The header is parsed from a view that grows until it holds the line of the sizes.
MatrixHeader parse_matrix_header(Stream& text) {
  if (!is_matrix_market(text.fill(32)))
    reject("it does not start with %%MatrixMarket; keep matrices and other files in different archives");
  MatrixHeader header;
  for (std::size_t begin = 0, size = 1U << 12U;;) {
    const std::string_view start = text.fill(size);
    const std::size_t end = start.find('\n', begin);
    if (end == std::string_view::npos && !text.ended()) {
      size = 2 * start.size();
      continue;
    }
    if (begin >= start.size())
      reject("it ends before the line of its sizes, so it is truncated; fetch it again");
    std::string_view line = start.substr(begin, std::min(end, start.size()) - begin);
    begin += line.size() + 1;
    if (line.ends_with('\r')) line.remove_suffix(1);
    line = trimmed(line);
    if (++header.lines == 1) {
      parse_banner(line, header);
    } else if (!line.empty() && line[0] != '%') {
      const auto rows = take_index(line);
      const auto columns = take_index(line);
      const auto entries = take_index(line);
      if (!rows || !columns || !entries || !line.empty())
        reject("line {} must hold the numbers of rows, columns and entries; correct it", header.lines);
      std::tie(header.rows, header.columns, header.entries) = std::tie(*rows, *columns, *entries);
      return header;
    }
  }
}

std::optional<MatrixEntry> parse_matrix_entry(std::string_view line, const MatrixHeader& header) {
  line = trimmed(line);
  if (line.empty() || line[0] == '%') return {};
  std::string_view rest = line;
  MatrixEntry entry{take_index(rest).value_or(-1), take_index(rest).value_or(-1)};
  rest = trimmed(rest);
  bool valid = entry.row >= 0 && entry.column >= 0 && rest.empty() != header.has_values;
  if (valid && header.has_values) {
    entry.value = parse_real(rest).value_or(NAN);
    valid = !std::isnan(entry.value);
  }
  if (!valid) {
    reject("'{}' is not {}, as the banner demands; correct it, or fetch the file again",
           printable(as_utf8(line)),
           header.has_values ? "a row, a column and a value" : "a row and a column");
  }
  if (entry.row < 1 || entry.row > header.rows || entry.column < 1 || entry.column > header.columns) {
    reject(
        "the entry ({}, {}) is outside the {} x {} matrix of the header, whose indices count from 1; correct "
        "it",
        entry.row, entry.column, header.rows, header.columns);
  }
  return entry;
}

const Format matrix_market_format{"a Matrix Market matrix", false, is_matrix_file, read_matrices};

}  // namespace temporank::input
