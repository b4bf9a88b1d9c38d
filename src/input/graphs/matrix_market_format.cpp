// The format of Matrix Market files. An entry in row i and column j is a link from the node labelled i to the
// one labelled j, and a symmetric matrix has each link in both directions. As in other files, values are
// weights only if --weight names them. The entries of each file are counted over all ranks, and compared with
// its header.
#include "temporank/base/text.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/input/contacts/parsed_rows.hpp"
#include "temporank/input/graphs/lines.hpp"
#include "temporank/input/graphs/link_collector.hpp"
#include "temporank/input/graphs/matrix_market.hpp"

namespace temporank::input {
namespace {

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
    if (_weighted && !_header.has_values) reject("it is a pattern, and has no values; leave --weight out");
    is_rectangular = is_rectangular || _header.rows != _header.columns;
  }
  void take_line(std::int64_t number, std::string_view line) override {
    const auto entry = number > _header.lines ? parse_matrix_entry(line, _header) : std::nullopt;
    if (!entry) return;
    ++found[_input];
    if (_weighted && entry->value != 0 && !(entry->value >= min_weight && entry->value <= max_weight))
      reject("{} is no weight from 1e-100 to 1e100; correct it, or leave --weight out", entry->value);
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
    reject_together("--weight '{}': the values of a Matrix Market file are its column 3",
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
        "the values of the matrix are not used, and each entry counts as one contact; pass --weight 3 to use "
        "them, or --weight none");
  if (comm.any(reader.is_rectangular) && !options.bipartite)
    report.warn(
        "the matrix is not square, so its rows and columns may be different things; row i and column i are "
        "still taken for one node, unless you pass --bipartite");
  return std::move(reader.links).finish();
}

bool is_matrix_file(const Input& input) {
  return is_matrix_market(input.text_start);
}

}  // namespace

const Format matrix_market_format{"a Matrix Market matrix", false, is_matrix_file, read_matrices};

}  // namespace temporank::input
