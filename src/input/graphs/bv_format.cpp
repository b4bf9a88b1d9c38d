// The format of WebGraph's compressed files, X.graph with X.properties. bv_graph.hpp describes their
// bits.
//
// Without X.offsets a graph can only be decoded from its start, so each such graph goes to one rank. That
// file holds the length in bits of each list, in the gamma code. With it, each rank takes the nodes in an
// equal share of the bits. A list may copy from earlier ones, and those from others again, so a rank starts
// to decode some way before its first node, and goes further back if that was not enough. To find its place
// in the offsets, it starts from the nearest of the marks that `mark_offsets` sets.
//
// The offsets are not trusted. Each rank must end on the bit at which the next began, and if anything fails,
// the graphs are read again without them. At the end the arcs of each graph are compared with its properties.
#include <filesystem>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/input/graphs/bv_graph.hpp"
#include "temporank/input/graphs/link_collector.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// A node, and the bit at which its list starts.
struct ListStart {
  std::int64_t node = 0;
  std::int64_t bit = 0;
};

/// A place from which X.offsets can be read on.
struct OffsetsMark {
  ListStart list;         // the last that has been read; its node is -1 at the start of the file
  std::int64_t position;  // the bit of X.offsets at which the code of the next list starts
};

struct BvFile {
  std::string path;
  std::int64_t bits = 0;
  std::int64_t snapshot = 0;
  BvProperties properties;
  std::string offsets;                  // the path of X.offsets, if that is to be used
  std::vector<OffsetsMark> marks = {};  // one for each rank, in order
};

/// Reads the properties of a graph. Not collective.
BvFile open_bv_file(const Input& input) {
  if (input.text_name != input.path || !input.path.ends_with(".graph"))
    reject("'{}' is a packed WebGraph graph; unpack it, so that X.graph lies beside X.properties",
           input.text_name);
  const std::string base = webgraph_basename(input.path);
  if (!input.has_properties)
    reject("'{}' looks like a WebGraph graph, but '{}.properties' is missing; fetch that too", input.path,
           base);
  BvFile file{input.path, 8 * input.size, input.snapshot, {}, {}};
  const auto properties = open_file(base + ".properties");
  const std::string_view text = properties->fill(1U << 20U);
  file.properties = naming_file(properties->name(), [&] { return parse_bv_properties(text); });
  if (file.properties.nodes > file.bits)
    reject("'{}' is too short for the {} of its properties, so it is truncated; fetch it again", input.path,
           counted(file.properties.nodes, "node"));
  if (std::error_code error; std::filesystem::exists(base + ".offsets", error))
    file.offsets = base + ".offsets";
  return file;
}

BitReader bits_from(const std::string& path, std::int64_t position) {
  BitReader bits(open_file(path, position / 8));
  bits.skip_to(position);
  return bits;
}

/// Sets a mark at each rank's share of X.offsets. Collective.
///
/// A rank cannot tell where the first code of its share starts. It guesses, sums the codes from there, and
/// learns from the rank before where that one has ended. If the guess was wrong it reads its share again. A
/// reader that starts within a code soon falls into step, so it ends rightly all the same, and two rounds
/// nearly always do. A damaged file gives wrong marks, which the decoding notices.
void mark_offsets(const parallel::Comm& comm, BvFile& file) {
  std::error_code error;
  auto bits = 8 * static_cast<std::int64_t>(std::filesystem::file_size(file.offsets, error));
  comm.broadcast(bits);
  const std::int64_t end = comm.share_start(bits, comm.rank() + 1);
  OffsetsMark read{};  // the codes and their sum, and the position after them
  std::int64_t start = comm.share_start(bits, comm.rank());
  for (bool moved = true; comm.any(moved);) {
    try {
      if (moved) read = {{}, start};
      for (BitReader codes = bits_from(file.offsets, read.position);
           read.position < end && read.list.bit <= file.bits;)
        read = {{read.list.node + 1, read.list.bit + codes.gamma()}, codes.position()};
    } catch (const Failure&) {
      read.position = end;  // The file ends with some zeros that are no code.
    }
    read.list.bit = std::min(read.list.bit, file.bits);
    read.position = std::max(read.position, end);
    const std::vector<std::int64_t> ends = comm.gather(read.position);
    moved = !comm.root() && std::exchange(start, ends[comm.rank() - 1]) != ends[comm.rank() - 1];
  }
  file.marks =
      comm.gather(OffsetsMark{{comm.sum_before(read.list.node) - 1, comm.sum_before(read.list.bit)}, start});
}

/// Steps through X.offsets.
class Offsets {
 public:
  explicit Offsets(const BvFile& file) : _file(file) {}

  /// Moves on to the first list that is at or after both this node and this bit, or to the end.
  ListStart seek(std::int64_t node, std::int64_t bit) {
    const auto is_before = [&](const ListStart& list) {
      return (list.node < node || list.bit < bit) && list.node < _file.properties.nodes;
    };
    const OffsetsMark& mark =
        *std::prev(std::ranges::partition_point(_file.marks, is_before, &OffsetsMark::list));
    if (!_bits || mark.list.node > _at.node) {
      _bits.emplace(bits_from(_file.offsets, mark.position));
      _at = mark.list;
    }
    while (is_before(_at)) {
      _at = {_at.node + 1, _at.bit + _bits->gamma()};
      if (_at.bit > _file.bits) reject("an offset lies beyond its end");
    }
    return _at;
  }

 private:
  const BvFile& _file;
  std::optional<BitReader> _bits;
  ListStart _at;
};

/// A decoder that has come to `first`, after starting `lead` nodes before that or at the start of the graph.
BvDecoder decoder_at(const BvFile& file, std::int64_t first, std::int64_t lead) {
  const bool from_start = first <= lead;
  Offsets offsets(file);
  const ListStart start = from_start ? ListStart{} : offsets.seek(first - lead, 0);
  BvDecoder decoder(file.properties, bits_from(file.path, start.bit), start.node);
  while (!from_start && decoder.node() < start.node + file.properties.window)
    decoder.skip(offsets.seek(decoder.node() + 1, 0).bit);
  while (decoder.node() < first) decoder.next();
  return decoder;
}

/// A decoder whose lists are right from `first` on. That holds if the first `window` of them are, as all
/// later ones refer only to those.
BvDecoder exact_decoder_at(const BvFile& file, std::int64_t first) {
  const BvProperties& properties = file.properties;
  for (std::int64_t lead = 64 * properties.window;; lead *= 8) {
    BvDecoder trial = decoder_at(file, first, lead);
    bool known = true;
    while (known && trial.node() < std::min(first + properties.window, properties.nodes)) {
      trial.next();
      known = trial.is_known();
    }
    if (known) return decoder_at(file, first, lead);
  }
}

/// Decodes this rank's share of all graphs, a bounded amount at a time. Not collective.
class BvShare {
 public:
  BvShare(const parallel::Comm& comm, const std::vector<BvFile>& files)
      : arcs(files.size(), 0), _comm(comm), _files(files) {}

  bool done() const { return _current == _files.size(); }
  double share_done() const {
    const double within =
        _decoder ? static_cast<double>(_decoder->node()) / static_cast<double>(_end.node + 1) : 0;
    return (static_cast<double>(_current) + within) / static_cast<double>(_files.size());
  }

  /// Adds about `count` links to `links`.
  void read(std::size_t count, LinkCollector& links) {
    try {
      for (std::size_t work = 0; work < count && !done(); ++work) {
        if (!_decoder) {
          open();
        } else if (const std::int64_t node = _decoder->node(); node < _end.node) {
          const std::span<const std::int64_t> successors = _decoder->next();
          for (const std::int64_t successor : successors)
            links.add(_files[_current].snapshot, node, successor);
          arcs[_current] += count_of(successors);
          work += successors.size();
        } else {
          if (!_files[_current].offsets.empty() && _decoder->position() != _end.bit)
            reject("it does not match its offsets");
          _decoder.reset();
          ++_current;
        }
      }
    } catch (const Failure& failure) {
      reject("'{}' is truncated or damaged, or its properties are another graph's ({}{}); fetch both again",
             _files[_current].path, _decoder ? fmt::format("at node {}, ", _decoder->node()) : "",
             failure.message());
    }
  }

  std::vector<std::int64_t> arcs;  // by file: those that this rank has decoded

 private:
  /// Starts on this rank's nodes of the current file, or passes the file if it has none.
  void open() {
    const BvFile& file = _files[_current];
    ListStart begin;
    if (file.offsets.empty()) {
      _end = {static_cast<int>(_current % static_cast<std::size_t>(_comm.size())) == _comm.rank()
                  ? file.properties.nodes
                  : 0,
              0};
    } else {
      Offsets offsets(file);
      begin = offsets.seek(0, _comm.share_start(file.bits, _comm.rank()));
      _end = offsets.seek(_comm.rank() + 1 == _comm.size() ? file.properties.nodes : 0,
                          _comm.share_start(file.bits, _comm.rank() + 1));
    }
    if (begin.node == _end.node) {
      ++_current;
      return;
    }
    _decoder.emplace(exact_decoder_at(file, begin.node));
    if (_decoder->position() != begin.bit) reject("it does not match its offsets");
  }

  parallel::Comm _comm;
  const std::vector<BvFile>& _files;
  std::size_t _current = 0;
  std::optional<BvDecoder> _decoder;
  ListStart _end;  // of this rank's nodes in the current file
};

/// Collective.
Contacts decode_graphs(const parallel::Comm& comm, const std::vector<BvFile>& files,
                       runtime::Report& report) {
  LinkCollector links(comm);
  BvShare share(comm, files);
  while (comm.any(!share.done())) {
    runtime::stop_if_requested(comm);
    comm.agree([&] { share.read(parallel::slice_size(comm), links); });
    links.exchange();
    report.progress("reading", share.share_done());
  }
  comm.reduce(std::span(share.arcs), MPI_SUM);
  Contacts contacts = std::move(links).finish();
  for (std::size_t k = 0; k < files.size(); ++k) {
    if (share.arcs[k] != files[k].properties.arcs) {
      reject_together("'{}' has {}, but its properties count {}; fetch both again", files[k].path,
                      counted(share.arcs[k], "arc"), grouped(files[k].properties.arcs));
    }
    contacts.declared_nodes += files[k].properties.nodes;
  }
  contacts.note_if_undirected = "the links of a WebGraph file have a direction";
  return contacts;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of `Format::read`.
Contacts read_bv_graphs(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& /*options*/,
                        runtime::Report& report) {
  std::vector<BvFile> files;
  comm.agree([&] { std::ranges::transform(inputs, std::back_inserter(files), open_bv_file); });
  double arcs = 0;
  bool split = false;
  for (BvFile& file : files) {
    arcs += static_cast<double>(file.properties.arcs);
    if (comm.any(file.offsets.empty()) || comm.size() == 1) file.offsets.clear();
    if (!file.offsets.empty()) mark_offsets(comm, file);
    split = split || !file.offsets.empty();
  }
  runtime::require_memory(comm, 10 * arcs / comm.size(), fmt::format("reading {:.1e} links", arcs));
  try {
    return decode_graphs(comm, files, report);
  } catch (const CollectiveError& error) {
    if (!split || error.status() != Exit::bad_input) throw;
  }
  for (BvFile& file : files) file.offsets.clear();
  Contacts contacts = decode_graphs(comm, files, report);
  report.warn(
      "a file X.offsets does not match its graph, so one rank decoded each graph; remove it, or fetch it "
      "again");
  return contacts;
}

/// Other programs call text files X.graph too, so without properties only a binary file counts.
bool is_bv_graph(const Input& input) {
  const auto is_binary = [](unsigned char c) { return c < ' ' && c != '\t' && c != '\n' && c != '\r'; };
  return input.has_properties ||
         (without_compression_suffix(input.text_name).ends_with(".graph") &&
          (std::ranges::any_of(input.text_start, is_binary) || !is_utf8(utf8_prefix(input.text_start, 28))));
}

}  // namespace

const Format bv_format{"a WebGraph graph", false, is_bv_graph, read_bv_graphs};

}  // namespace temporank::input
