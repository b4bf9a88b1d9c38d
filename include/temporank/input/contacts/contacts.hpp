// The input as it has been read, before time is cut into snapshots.
//
// Every input format yields a `Contacts`. Its rows have node ids in place of labels (see node_map.hpp), and
// exact times. Any rank may hold any row, and the rows are in no particular order. The labels are distributed
// too, and independently of the rows.
#pragma once

#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/input/contacts/node_map.hpp"
#include "temporank/input/contacts/time_column.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::input {

/// Weights must lie in this range, so that their sums and ratios cannot overflow.
constexpr double min_weight = 1e-100;
constexpr double max_weight = 1e100;

inline bool is_ordinary_weight(double weight) {
  return weight >= min_weight && weight <= max_weight;
}

/// The numbers of rows that gave no contact, by cause. Each rank counts its own, and the reader then sums
/// them.
struct Dropped {
  std::int64_t self_contacts = 0;
  std::int64_t empty_cells = 0;  // rows with an empty node cell
  std::int64_t zero_weights = 0;
  std::int64_t bad_rows = 0;  // faulty rows, which --skip-bad-rows drops
  std::int64_t filtered = 0;  // rows that do not meet --where
  std::int64_t excluded = 0;  // rows that name a node of --exclude

  std::int64_t total() const {
    return self_contacts + empty_cells + zero_weights + bad_rows + filtered + excluded;
  }
  void operator+=(const Dropped& more) {
    self_contacts += more.self_contacts;
    empty_cells += more.empty_cells;
    zero_weights += more.zero_weights;
    bad_rows += more.bad_rows;
    filtered += more.filtered;
    excluded += more.excluded;
  }
};

/// Some tens of thousands of rows, stored by column. Rows are allocated and exchanged a batch at a time. A
/// column that the input does not have is empty.
struct Batch {
  Buffer<NodeId> ends;  // source, target, source, target, ...
  TimeColumn time;
  TimeColumn stop;            // when the interval ends, which may be `open_end`
  Buffer<double> weight;      // also empty if all of this batch's weights are 1
  Buffer<std::int8_t> event;  // +1 adds the link, -1 removes it
  std::size_t input = 0;      // among several files that are joined, the one that these rows are from

  std::size_t size() const { return ends.size() / 2; }
  double weight_of(std::size_t k) const { return weight.empty() ? 1.0 : weight[k]; }
};

/// What a row stands for: a contact at one time, a contact that lasts from `time` to `stop`, or an event that
/// adds or removes a link.
enum class RowKind : std::int64_t { instants, intervals, events };

/// One rank's share of the rows and of the labels. The members after those two are the same on all ranks.
struct Contacts {
  std::vector<Batch> batches;
  Texts labels;  // of the nodes that this rank holds, by `NodeMap::index`
  Clock clock;
  RowKind kind = RowKind::instants;
  std::int64_t snapshot_files = 0;  // if not 0, a row's time is the number of its file or folder, from 0
  Dropped dropped;

  std::vector<std::string> snapshot_names = {};  // of those files or folders; empty if they are not known
  std::int64_t declared_nodes = 0;  // what the headers of WebGraph's files count; 0 for other formats
  // What the files say of direction. The user is told one or the other, depending on --directed.
  std::string note_if_undirected = {};
  std::string note_if_directed = {};
  std::string reading = {};     // the `row_options_text` with which the original files were read
  std::string merging = {};     // the `NodeMerger::text` by which their nodes were merged
  bool integer_labels = false;  // whether the nodes came from columns that have a type of integer
  // These two are as in `Layout`.
  std::string unused_time_of_day = {};
  std::string halving_condition = {};
};

/// Takes the rows that are marked in `unwanted` out of the batch, and returns how many they were.
std::int64_t remove_rows(Batch& batch, const std::vector<bool>& unwanted);

/// Adds `offset` to the times of a batch of instants.
inline void shift_times(Batch& batch, Time offset) {
  batch.time.scale.low += offset;
  batch.time.scale.high += offset;
}

/// Hands the batch to the rank that is `by` further on, cyclically, and replaces it by the one that arrives.
/// A rank that reads a whole file does that so as not to keep all of its rows. Collective.
void rotate_ranks(const parallel::Comm& comm, int by, Batch& batch);

/// The least `time` of any rank. Collective.
Time earliest(const parallel::Comm& comm, Time time);
/// The greatest `time` of any rank. Collective.
inline Time latest(const parallel::Comm& comm, Time time) {
  return -earliest(comm, -time);
}

/// The span of time that the rows cover. The ends of intervals count as times too, unless they are open.
struct Period {
  Time first = 0;
  Time last = 0;
  /// The greatest common divisor of the differences between times. It is 0 if all times are equal.
  Time resolution = 0;
};
/// Finds the period of the rows of all ranks. At worst it reads every time once. Collective.
Period period_of(const parallel::Comm& comm, const Contacts& contacts);
/// The number of rows on all ranks together. Collective.
std::int64_t count_rows(const parallel::Comm& comm, const Contacts& contacts);

/// Drops and counts the rows that name one of `labels`. This applies --exclude in the formats whose labels
/// are not known while their rows are read; tables drop such rows as they are parsed. Collective.
void exclude_nodes(const parallel::Comm& comm, const std::vector<std::string>& labels, Contacts& contacts,
                   runtime::Report& report);

/// Warns of each of `labels` that no row named. `rows` has this rank's count for each, or is empty.
/// Collective.
void warn_of_unused_exclusions(const parallel::Comm& comm, const std::vector<std::string>& labels,
                               std::vector<std::int64_t> rows, runtime::Report& report);

}  // namespace temporank::input
