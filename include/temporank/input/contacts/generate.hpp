// Generates synthetic networks of phone calls or web links, for tests and benchmarks.
//
// Row k is a function of the options and of k alone, because all random numbers are hashes. So any rank can
// make any row in constant time, the network is never stored, and it is the same on any number of ranks. The
// two models are described in generate.cpp.
#pragma once

#include <functional>

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::input {

/// The options of `temporank generate`.
struct GenerateOptions {
  enum class Kind {
    phone,  // calls over social ties, mostly within communities, and more by day than by night
    web     // links inside sites and to hubs, in one crawl a day
  };
  Kind kind = Kind::phone;
  std::int64_t nodes = 1000;
  std::int64_t contacts = 20'000;
  std::int64_t days = 30;
  double long_ties = 0.1;  // the share of ties that leave their community; few make the walk mix slowly
  std::uint64_t seed = 1;
  // These are for phones only.
  double leaves = 0;       // the share of the nodes that have one partner
  double bursts = 0;       // the share of the contacts that come in bursts on one tie; at most 0.39
  bool durations = false;  // each call gets its seconds: a fourth column in text, or else its weight
};

/// Is told the share of the contacts that have been made so far. It may be empty.
using GenerateProgress = std::function<void(double)>;

/// Writes the network as text, and publishes `output`. After a header come rows of `time source target`, in
/// time order. Collective.
void generate_text(const parallel::Comm& comm, const GenerateOptions& options, storage::Output& output,
                   const GenerateProgress& progress = {});
/// Builds the same network in memory, as if it had been read. Collective.
Contacts generate_contacts(const parallel::Comm& comm, const GenerateOptions& options,
                           const GenerateProgress& progress = {});

}  // namespace temporank::input
