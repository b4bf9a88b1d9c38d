// The interface between the reader and the formats that it knows.
//
// A format is one source file that defines one `Format`. It is declared here, and listed in `reader.cpp`.
#pragma once

#include "temporank/input/bytes/inputs.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/read_options.hpp"

namespace temporank::input {

/// One format of input files: how to recognise it, and how to read it.
struct Format {
  /// What messages call a file of this format, such as "an HDF5 file".
  const char* description;
  /// Whether its files can hold times. If not, each is a snapshot or part of one, and the time of its rows
  /// must be the `snapshot` of its input, in seconds.
  bool has_times;
  /// Whether a file has this format, by its name and its first bytes. It does no input or output.
  bool (*recognises)(const Input& input);
  /// Reads `inputs`, all of which have this format. Each rank returns any share of the rows, in any order.
  /// Bad input throws a `CollectiveError`. Collective.
  Contacts (*read)(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                   runtime::Report& report);
};

/// Refuses the options that only tables have, for an input of another format. Collective.
inline void require_no_table_options(const Input& input, const Format& format, const ReadOptions& options,
                                     bool takes_bipartite) {
  const auto refuse = [&](std::string_view name) {
    reject_together("'{}' is {}, whose rows {} cannot change; leave that option out", input.path,
                    format.description, option(name));
  };
  if (!options.where.empty()) refuse("where");
  if (!options.reverse_where.empty()) refuse("reverse-where");
  if (!options.split_targets.empty()) refuse("split-targets");
  if (options.source_from_file) refuse("source-from-file");
  if (options.bipartite == true && !takes_bipartite) refuse("bipartite");
}

/// The HDF5 file that `temporank convert` writes. It has no `read`, because such files are joined with any
/// others, by `read_contact_files`.
extern const Format converted_format;
/// WebGraph's compressed form, X.graph with X.properties.
extern const Format bv_format;
/// WebGraph's ASCII form, X.graph-txt.
extern const Format ascii_graph_format;
/// A sparse matrix in Matrix Market's coordinate form.
extern const Format matrix_market_format;
/// Apache Parquet.
extern const Format parquet_format;
/// Delimited text, in any archive or encoding. It recognises every file, so it is tried last.
extern const Format text_format;

}  // namespace temporank::input
