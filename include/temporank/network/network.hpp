// The temporal network: nodes with owners, and contacts by snapshot at those owners.
#pragma once

#include "temporank/network/link_sample.hpp"
#include "temporank/network/partition.hpp"
#include "temporank/network/repeats.hpp"
#include "temporank/network/windows.hpp"

namespace temporank::network {

struct NetworkOptions {
  WindowOptions windows;
  bool directed = false;
  Repeats repeats = Repeats::add;
  double weight_unit = 1;  // the weight that counts as one contact
  bool largest_component = false;
  Partition partition = Partition::locality;
  bool share_rounds = true;
  bool fingerprint = false;  // costs a look-up for each end of a contact
};

struct Network {
  parallel::Comm comm;
  bool directed = false;
  Windows windows;
  Nodes nodes;
  ContactBlocks blocks;  // the contacts of this rank's nodes, until the walk takes them

  // Of the whole network.
  std::int64_t contacts = 0;
  std::int64_t busy_snapshots = 0;  // those with a contact
  std::int64_t rows_outside = 0;    // of the windows
  tables::Dropped dropped;
  std::uint64_t fingerprint = 0;  // of labels, snapshots and weights; the same on any rank count

  Repeats repeats = Repeats::add;
  double weight_unit = 1;
  bool snapshot_files = false;              // if so, there is no window to choose
  Buffer<SampledContact> link_sample = {};  // with the weights as the snapshots have them
};

/// Warns if a few stray times stretch the period. Collective.
Network build_network(const parallel::Comm& comm, contacts::Contacts contacts, const NetworkOptions& options,
                      runtime::Report& report);

}  // namespace temporank::network
