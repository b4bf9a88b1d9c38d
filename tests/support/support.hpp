// What the tests share. Everything is collective, and gives the same on all ranks.
#pragma once

#include <gmock/gmock.h>

#include <functional>

#include "support/reference.hpp"
#include "temporank/base/hash.hpp"
#include "temporank/input/contacts/read_options.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank::test {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

inline parallel::Comm world() {
  return parallel::Comm(MPI_COMM_WORLD);
}

/// A temporary folder, which is removed when this object is destroyed.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  std::string path(const std::string& name) const { return _folder + "/" + name; }
  /// Returns the path.
  std::string write(const std::string& name, std::string_view content) const;
  std::string read(const std::string& name) const;
  std::vector<std::string> names() const;

 private:
  std::string _folder;
};

/// Makes every MPI and HDF5 call tiny for a scope.
class SmallMessages {
 public:
  SmallMessages() : _usual(std::exchange(parallel::message_bound(), 40)) {}
  SmallMessages(const SmallMessages&) = delete;
  SmallMessages& operator=(const SmallMessages&) = delete;
  ~SmallMessages() { parallel::message_bound() = _usual; }

 private:
  std::size_t _usual;
};

/// Makes all exchanges and rounds take two hops for a scope, as they do on many ranks.
class Relays {
 public:
  Relays() { parallel::Grid::always_relays() = true; }
  Relays(const Relays&) = delete;
  Relays& operator=(const Relays&) = delete;
  ~Relays() { parallel::Grid::always_relays() = false; }
};

/// The message with which `work` fails on all ranks together; empty if it does not.
std::string refusal(const std::function<void()>& work, Exit status = Exit::bad_input);

/// Inputs, each with some words of the message that it must draw.
using Messages = std::vector<std::pair<std::string, std::string>>;

/// "time source target [until stop] [x weight]" for each contact, sorted; times in seconds.
using Lines = std::vector<std::string>;
Lines lines_of(const input::Contacts& contacts);
input::Contacts read_files(const std::vector<std::string>& paths, const input::ReadOptions& options = {},
                           std::string* warnings = nullptr);
input::Contacts read_text(std::string_view text, const input::ReadOptions& options = {},
                          std::string* warnings = nullptr);
/// Names the first three columns as time, source and target.
input::ReadOptions by_position();

/// Exact values by hand: a 20/51, b 65/204, c 59/204.
Table small_table();
/// Heavy links that trap walkers: the residual vanishes long before the error.
Table trap_table();
/// Models with jumps, with a u that is 0 on most nodes, and with both. They suit `small_table` and
/// `random_table`.
std::vector<Model> web_models();
std::vector<Model> with_web_models(std::vector<Model> models);
/// The options of `rank` for the model and the `text_of` a table. It may write a file of targets.
std::string options_for(const Model& model, const Scratch& folder);
Table random_table(std::uint64_t seed, int nodes, int rows, int snapshots, double heaviest = 1);
/// A network that mixes, with traps of several kinds planted in it: leaves that swap with their host twice a
/// cycle, pockets of nodes behind such swaps, and links of tiny weight. `depth` is the weight of the swaps.
Table planted_traps_table(std::uint64_t seed, int nodes, int traps, double depth);
/// Communities in one snapshot, each with its own strength, and joined in a ring by links of weight `bridge`.
Table communities_table(std::uint64_t seed, int communities, int size, double bridge);
/// The v(1) of a connected table of one snapshot, which is proportional to s / (1 - q^s).
Values closed_form(const Table& table, double q);
/// Options under which `auto` iterates on every component, as it does on a large one.
scores::RankingOptions as_if_large();
/// As `time source target weight` rows.
std::string text_of(const Table& table);

/// A table, all the way to its walk.
struct Built {
  explicit Built(const Table& table, const Model& model = {}, network::NetworkOptions options = {},
                 walk::MatrixForm form = walk::MatrixForm::compact);

  Values values(std::span<const double> own) const;
  Buffer<double> own(const Values& values) const;
  scores::Ranking rank(const scores::RankingOptions& options = {});
  scores::Ranking rank(solve::Solver solver, std::int64_t max_cycles = 100'000);
  /// Ranks with the analysis that has this option.
  scores::Ranking analyse(const std::string& analysis);
  std::string warnings();

  runtime::Report report{world(), runtime::Report::Level::silent};
  network::Network network;
  walk::Steps steps;
  walk::Walk walk;
};

Values values_of(const Texts& labels, std::span<const double> own);

/// The cells of a CSV text without quotes, by row and then by the names in its header.
std::vector<std::map<std::string, std::string>> rows_of(const std::string& csv);
/// One column of such a text, by the column `node`.
Values column_of(const std::string& csv, const std::string& name);

struct Outcome {
  Exit status;
  std::string out;
  std::string err;
};
/// Runs a command line, split at blanks, in which "@" stands for the folder.
Outcome run(const Scratch& folder, const std::string& line);

}  // namespace temporank::test
