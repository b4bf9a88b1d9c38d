// Turns the names that a user gave into the list of files and pipes to read, and divides those among the
// ranks.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "temporank/input/bytes/stream.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::input {

/// One file or pipe to be read.
struct Input {
  /// The kind decides how the reading can be shared among ranks.
  enum class Kind {
    plain,    // Any rank may read any part of it.
    encoded,  // One rank must read it from its start, as when it is compressed.
    pipe,     // Rank 0 reads it, and can do so only once.
  };
  /// Which of its texts are to be read. A text is the file's own content, or a member if it is an archive.
  enum class Selection { all, links, node_tables };

  std::string path;
  Kind kind = Kind::plain;
  std::int64_t size = 0;     // bytes on disk, or 0 for a pipe
  std::size_t argument = 0;  // which of the user's names led to it, from 0
  std::string folder = {};   // that name, if it is a folder

  // Formats know their files by these. A pipe has none of them, because looking would use up its first bytes.
  std::string signature = {};   // the first bytes of the file
  std::string text_name = {};   // the name of its first text that is no node table
  std::string text_start = {};  // the first bytes of that text, unpacked
  bool has_properties = false;  // whether it is X.graph, and X.properties lies beside it

  // The reader sets these if the files are snapshots.
  std::int64_t snapshot = 0;
  Selection selection = Selection::all;

  /// Whether the text of this input that has this name is a node table. The folder that the user named does
  /// not count as part of its path.
  bool is_node_table(std::string_view name) const;
  /// Whether `selection` includes this text of the input.
  bool wants(const Stream& text) const {
    return selection == Selection::all || is_node_table(text.name()) == (selection == Selection::node_tables);
  }
};

/// `name` without the ending of a compressed file, such as .gz, if it has one.
std::string_view without_compression_suffix(std::string_view name);
/// X, if `name` is X.graph or X.graph-txt, which WebGraph's files are called, and otherwise empty.
std::string webgraph_basename(std::string_view name);
/// Finds the kind and the first bytes of one file or pipe. Not collective.
Input classify(const std::string& path);
/// Whether `a` comes before `b` if the numbers in them are compared by value, as part-2 is before part-10.
bool naturally_before(const std::string& a, const std::string& b);

/// Replaces each folder in `names` by the data files in and below it, in natural order (part-2 before
/// part-10), and refuses what cannot be read. WebGraph's files beside a graph, such as its offsets, are left
/// out. Rank 0 lists the folders, the ranks share the opening of the files, and all get the list. Collective.
std::vector<Input> find_inputs(const parallel::Comm& comm, const std::vector<std::string>& names,
                               runtime::Report& report);

/// One rank's part of an input. In a text, it is the records that start in the byte range [begin, end).
struct InputPart {
  static constexpr std::int64_t to_the_end = std::numeric_limits<std::int64_t>::max();
  std::size_t input = 0;  // an index into the list of inputs
  std::int64_t begin = 0;
  std::int64_t end = to_the_end;

  // The reader of a text fills these in. The two offsets let the caller check that adjacent parts meet.
  std::int64_t first_record = 0;  // the offset at which parsing began
  std::int64_t next_record = 0;   // the offset after the last record that was parsed
  std::int64_t lines = 0;         // the lines consumed, with any header if `begin` is 0
};

/// Returns this rank's parts, in the order of the inputs. The plain files, taken end to end, are divided
/// evenly by bytes. A pipe goes to rank 0, and the other inputs go whole to ranks so that their sizes
/// balance. This needs no communication.
std::vector<InputPart> assign_parts(const parallel::Comm& comm, const std::vector<Input>& inputs);

}  // namespace temporank::input
