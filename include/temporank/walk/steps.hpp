// The compact form of all snapshots: this rank's steps (step.hpp), and the table of strengths that they refer
// to. step_builder.cpp makes it.
//
// An N x N sparse matrix for each snapshot would cost memory for every row, even an empty one. A step instead
// lists only the nodes that have a contact in it, so memory and the time of a pass are proportional to the
// contacts. No entry of B(t) is stored. A row of B(t) follows from the weights, the node's strength and q, so
// each active node holds an index into a table of strengths, and each `Walk` computes a matching table of
// transition probabilities. One `Steps` thus serves every q.
//
// A network may have as many steps as contacts, for instance when a hub meets someone in every snapshot. Each
// step is therefore one record in a shared chunk of memory. The record holds the step's snapshot, a mask of
// the arrays that are not empty, their lengths as variable-length integers, and then the arrays themselves,
// with index pairs in their shortest format. A step of one contact takes 24 to 32 bytes. Reading a step
// decodes only the header, and copies no array.
#pragma once

#include <map>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/network/network.hpp"
#include "temporank/walk/step.hpp"

namespace temporank::walk {

/// What this rank passes on in one round, when `Step::out` sends and when `Step::in` does.
struct RoundRelays {
  std::vector<Relay> out;
  std::vector<Relay> in;
};
/// The relays of the rounds that have any, by the snapshot of the round.
using RelayedRounds = std::map<std::int64_t, RoundRelays>;

/// An append-only list of steps, which must be added in order of snapshot.
class StepList {
 public:
  class Iterator {
   public:
    Iterator(const StepList& list, std::size_t index) : _list(&list), _index(index) {}
    Step operator*() const { return (*_list)[_index]; }
    void operator++() { ++_index; }
    bool operator==(const Iterator& other) const = default;

   private:
    const StepList* _list;
    std::size_t _index;
  };

  /// The steps with the indices [first, past).
  struct Range {
    const StepList& list;
    std::size_t first;
    std::size_t past;
    Iterator begin() const { return {list, first}; }
    Iterator end() const { return {list, past}; }

    template <class Visit>
    void for_each_reversed(Visit visit) const {
      for (std::size_t k = past; k-- > first;) visit(list[k]);
    }
  };

  void reserve(std::size_t steps) { _records.reserve(steps); }
  /// Appends a step, copying the arrays that it refers to.
  void push_back(const Step& step);

  /// Makes the messages of these rounds go through other ranks, and inserts an empty step for each that has
  /// none. Unless they are `directed`, `RoundRelays::out` serves both ways. No step may be added afterwards.
  void set_relays(RelayedRounds rounds, bool directed);

  std::size_t size() const { return _records.size(); }
  /// Returns a view that is valid for as long as the list is.
  Step operator[](std::size_t index) const;
  /// The snapshot of a step, without decoding the rest of it.
  std::int64_t snapshot(std::size_t index) const;
  /// The index of the first step whose snapshot is not before the given one.
  std::size_t lower_bound(std::int64_t snapshot) const;

  Range all() const { return {*this, 0, size()}; }
  Iterator begin() const { return all().begin(); }
  Iterator end() const { return all().end(); }

 private:
  std::uint8_t* allocate(std::size_t bytes);

  std::vector<const std::uint8_t*> _records;  // where each step's record starts
  std::vector<Buffer<std::uint8_t>> _chunks;
  RelayedRounds _relayed;
  bool _directed = false;
  std::span<std::uint8_t> _free;  // the unused end of the newest shared chunk
};

/// What one cycle of one vector of doubles costs in communication, and how well the ranks are balanced. Each
/// count is the largest of any rank. The figures follow from the steps alone, not from the machine.
struct Traffic {
  std::int64_t rounds = 0;    // steps in which a rank sends or receives
  std::int64_t messages = 0;  // messages that a rank sends
  std::int64_t bytes = 0;     // bytes that a rank sends
  double cut = 0;             // the share of the contacts that are between two ranks
  double imbalance = 1;       // the most ends of contacts on a rank, over the mean
};

/// The table of strengths begins with the whole numbers below this, so each of these common strengths is its
/// own index.
constexpr std::uint32_t common_strengths = 1024;

/// This rank's part of all snapshots.
struct Steps {
  StepList steps;  // in order of snapshot; only those with a contact or a relay on this rank
  /// The common strengths, and then the others. One of those may be listed several times.
  Buffer<double> strengths;
  /// The relative rounding errors of `strengths`: the sum of the weights is strength x (1 + correction).
  /// Strengths past the end of this array need no correction.
  Buffer<float> strength_corrections;
  double heaviest_strength = 1;    // the largest strength on any rank, but at least 1
  double lightest_weight = 1;      // the smallest weight on any rank, but at most 1
  std::int64_t longest_delay = 0;  // the largest delay on any rank
  bool weighted = false;           // whether this rank's contacts have weights
  Traffic traffic;

  float strength_correction(std::size_t index) const {
    return index < strength_corrections.size() ? strength_corrections[index] : 0.0F;
  }
  /// Calls `Step::for_each_activation` on all steps, in order.
  template <class Visit>
  void for_each_activation(Visit visit) const {
    for (const Step& step : steps) step.for_each_activation(visit);
  }
  /// The number of activations on this rank. An activation is one node having contacts in one snapshot.
  std::int64_t activations() const;
  /// The steps that may hold a contact of the snapshots [begin, end). Because of delays they may also hold
  /// contacts of other snapshots, which `SnapshotFilter` leaves out. All ranks select the same rounds, so
  /// their messages match.
  StepList::Range between(std::int64_t begin, std::int64_t end) const;
};

/// Builds the steps from `network.blocks`, which it leaves empty. Collective.
Steps build_steps(network::Network& network, runtime::Report& report);

}  // namespace temporank::walk
