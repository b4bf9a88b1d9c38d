// The temporal network: nodes that each have an owning rank, and their contacts by snapshot on that rank.
//
// `build_network` makes it from the rows as they were read, and is the place to start reading this folder:
//
// 1. Link events become intervals (windows.hpp), and a sample keeps its exact times (link_sample.hpp).
// 2. Times become snapshots (windows.hpp).
// 3. The components are found, and each node gets an owner (partition.hpp).
// 4. The contacts are sorted by snapshot across the ranks (contact_block.hpp). Empty snapshots may be left
// out.
// 5. The contacts go to the owners of their nodes, which may drop repeats (distribution.hpp).
// 6. Snapshots that do not depend on each other are put into one round of messages (rounds.hpp).
//
// A null model does the first four once, and the last two for each shuffle (shuffle.hpp).
// No rank ever holds all nodes or all contacts, unless it is the only one.
#pragma once

#include "temporank/network/contact_block.hpp"
#include "temporank/network/distribution.hpp"
#include "temporank/network/link_sample.hpp"
#include "temporank/network/partition.hpp"
#include "temporank/network/windows.hpp"

namespace temporank::network {

/// The settings that decide the snapshots and their distribution. None depends on q.
struct NetworkOptions {
  WindowOptions windows;
  bool directed = false;
  Repeats repeats = Repeats::add;
  double weight_unit = 1;          // the weight that counts as one contact
  bool largest_component = false;  // whether to drop all other components
  Partition partition = Partition::locality;
  bool share_rounds = true;         // must be false for the AIJ form of the snapshots
  bool skip_empty = false;          // whether to leave out the windows without contacts
  std::int64_t shuffle_within = 0;  // the windows in each block that a shuffle keeps to; 0 for all
  bool fingerprint = false;         // whether to compute it, at one look-up for each end of a contact
};

/// This rank's part of the network, and figures about the whole.
struct Network {
  parallel::Comm comm;
  bool directed = false;
  Windows windows;
  Nodes nodes;
  ContactBlocks blocks;  // the contacts of this rank's nodes, until `walk::build_steps` takes them

  // These describe the whole network, and are equal on all ranks.
  std::int64_t contacts = 0;
  std::int64_t busy_snapshots = 0;  // snapshots with a contact
  std::int64_t rows_outside = 0;    // rows that lie in no window
  input::Dropped dropped;
  std::uint64_t fingerprint = 0;  // a hash of labels, snapshots and weights, for any rank count

  // The advice on settings needs these.
  Repeats repeats = Repeats::add;
  double weight_unit = 1;
  bool snapshot_files = false;  // whether each file is a snapshot, so that no window is chosen
  std::vector<std::string> snapshot_names = {};  // of those files or folders, if they are known
  std::vector<Pause> long_pauses = {};           // those of at least 10 snapshots, and 0.5% of all
  /// If empty windows were left out, the window of each snapshot. The ranks hold consecutive parts of that
  /// list.
  Buffer<std::int64_t> snapshot_windows = {};
  Buffer<SampledContact> link_sample = {};  // its weights are scaled like those of the snapshots
  bool integer_labels = false;              // as in `input::Contacts`
};

/// Does the first four steps, and warns if a few stray times stretch the period. Collective.
Network partition_network(const parallel::Comm& comm, input::Contacts contacts, const NetworkOptions& options,
                          runtime::Report& report);
/// Does the third and the fourth for `network.blocks`, whose ids refer to `labels`, but leaves no snapshot
/// out. Collective.
void partition_blocks(Network& network, Texts labels, const NetworkOptions& options, runtime::Report& report);
/// Does the last two. Collective.
void distribute_network(Network& network, const NetworkOptions& options, runtime::Report& report);
/// Does all six. Collective.
Network build_network(const parallel::Comm& comm, input::Contacts contacts, const NetworkOptions& options,
                      runtime::Report& report);

/// Hashes each contact by its labels, snapshot and weight. Node ids depend on the rank count and on the order
/// of the rows, and these hashes depend on neither. Checkpoints depend on their values, so they must not
/// change.
class ContactHasher {
 public:
  /// `labels` are those of this rank's nodes.
  ContactHasher(const parallel::Comm& comm, const Texts& labels, bool directed);
  /// Returns a hash for each contact of a block without delays. It costs a look-up for each end. Collective.
  Buffer<std::uint64_t> operator()(const ContactBlock& block) const;

 private:
  input::NodeMap _node_map;
  Buffer<std::uint64_t> _label_hashes;
  bool _directed;
};

}  // namespace temporank::network
