// Builds `Contacts` from links between numbered nodes, for the formats that store a graph without labels. A
// node's label is its number in decimal, so the nodes of several files are matched by number.
#pragma once

#include "temporank/input/contacts/dictionary.hpp"

namespace temporank::input {

class LinkCollector {
 public:
  /// If `bipartite`, the labels of sources start with left:, and those of targets with right:.
  explicit LinkCollector(const parallel::Comm& comm, bool bipartite = false)
      : _comm(comm), _bipartite(bipartite), _dictionary(comm) {}

  /// Adds a link to a snapshot. A link from a node to itself is dropped, and so is one of weight 0.
  void add(std::int64_t snapshot, std::int64_t source, std::int64_t target, double weight = 1);
  /// Numbers the labels of the links since the last call, and stores them as a batch. Successive batches go
  /// to different ranks, so that a rank which reads a whole file does not keep it all. Collective.
  void exchange();
  /// Collective.
  Contacts finish() &&;

 private:
  void make_labels();

  parallel::Comm _comm;
  bool _bipartite;
  Dictionary _dictionary;
  Contacts _contacts;
  Buffer<std::int64_t> _ends;  // source, target, source, target, ...
  LabelList _labels;
  TimeColumnBuilder _times;
  Buffer<double> _weights;
  int _rotation = 0;
};

}  // namespace temporank::input
