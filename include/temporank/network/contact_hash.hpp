// Hashes each contact by its labels, snapshot and weight. Node ids depend on the rank count and on the order
// of the rows, and these hashes depend on neither. Checkpoints depend on their values, so they must not
// change.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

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
