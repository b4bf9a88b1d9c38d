// All settings of a study, their options, and the checks of each against the others.
//
// A front end makes a `Settings`, which has the defaults, sets what its user gave through the options, and
// calls `complete`. Nothing here communicates, and bad settings throw a `Failure`.
#pragma once

#include "temporank/input/contacts/read_options.hpp"
#include "temporank/output/result_file.hpp"
#include "temporank/scores/effective.hpp"
#include "temporank/study/options.hpp"

namespace temporank::study {

/// A study ranks one input for each of some windows and values of q. An empty file name means that the file
/// is not wanted.
struct Settings {
  /// The number of pairs of a window and a q.
  std::size_t runs() const { return windows.size() * q.size(); }

  std::vector<std::string> files;
  input::ReadOptions read;

  // These times stay text until the input is read, as their meaning depends on its unit and on whether it has
  // dates.
  std::string window;  // as given, which may be a list
  std::string from;
  std::string until;
  std::string shuffle_within;
  std::string period;
  std::string period_step;
  network::NetworkOptions network;

  std::vector<double> q{0.5};
  std::vector<std::string> q_texts{"0.5"};  // as typed, for file names
  walk::WalkOptions walk;
  std::string teleport_to;  // a file name; empty if u is uniform
  std::string start;        // "uniform" or a file name; empty if time repeats
  std::string groups;       // a file name
  scores::RankingOptions ranking;
  std::int64_t top = 10;  // how many nodes to print

  bool store_results = true;  // whether each run writes a result file
  std::string output;         // the name of that; empty for the default
  output::ResultOptions result;
  std::string csv;
  std::string parquet;
  std::string checkpoint;
  double checkpoint_interval = 600;  // seconds
  std::string effective_file;
  scores::EffectiveOptions effective;

  // For these it matters whether they were given. `complete` puts them into the members above.
  bool web = false;
  std::optional<bool> directed;
  std::optional<walk::Dangling> dangling;
  std::optional<network::NullModel> null_model;

  std::vector<std::string>
      windows;  // set by `complete`: those of a list, or else `window`, even if it is empty
};

// Each of these adds some of the options. `settings` must outlive them.

/// How to read the contacts.
void add_input_options(Options& options, Settings& settings);
/// Which nodes to merge. These are among the options of the input.
void add_merge_options(Options& options, Settings& settings);
/// The snapshots and q, which are all of the model that `inspect` needs.
void add_snapshot_options(Options& options, Settings& settings);
/// The whole model, the solver and the analyses, as far as they need no files.
void add_ranking_options(Options& options, Settings& settings);
/// The files that a study reads and writes besides its contacts.
void add_file_options(Options& options, Settings& settings);

/// Asks for the analysis that computes a column. It refuses a name that is no column, and one that needs a
/// further setting. `asker` is the setting that named the column, for the message.
void require_column(Settings& settings, const std::string& name, const std::string& asker);

/// Fills the members that follow from several options, and refuses options that contradict each other.
void complete(Settings& settings);

}  // namespace temporank::study
