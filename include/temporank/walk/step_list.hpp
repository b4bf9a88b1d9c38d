// The steps of one rank, packed so that a step costs little more memory than its contacts.
//
// A network may have as many steps as contacts, for instance when a hub meets someone in every snapshot. Each
// step is therefore one record in a shared chunk of memory. The record holds the step's snapshot, a
// mask of the arrays that are not empty, their lengths as variable-length integers, and then the arrays
// themselves. Arrays of index pairs are stored in their shortest format (index_pairs.hpp). A step of one
// contact takes 24 to 32 bytes. Reading a step decodes only the header, and copies no array.
#pragma once

#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/walk/step.hpp"

namespace temporank::walk {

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

  /// Makes the messages of a step go through other ranks. The steps must be named in ascending order, and
  /// before any view of them is taken.
  void set_relays(std::size_t index, std::vector<Relay> out, std::vector<Relay> in) {
    _relayed.push_back({index, std::move(out), std::move(in)});
  }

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
  struct RelayedStep {
    std::size_t index;
    std::vector<Relay> out;
    std::vector<Relay> in;
  };

  std::uint8_t* allocate(std::size_t bytes);

  std::vector<const std::uint8_t*> _records;  // where each step's record starts
  std::vector<Buffer<std::uint8_t>> _chunks;
  std::vector<RelayedStep> _relayed;
  std::span<std::uint8_t> _free;  // the unused end of the newest shared chunk
};

}  // namespace temporank::walk
