// Synthetic contacts. Row k depends on the seed and k alone, so on no rank count.
#pragma once

#include "temporank/contacts/contacts.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::contacts {

struct GenerateOptions {
  enum class Kind {
    phone,  // a few ties carry most calls, within communities, by day more than by night
    web     // links inside sites and to hubs, in one crawl a day
  };
  Kind kind = Kind::phone;
  std::int64_t nodes = 1000;
  std::int64_t contacts = 20'000;
  std::int64_t days = 30;
  double long_ties = 0.1;  // the share that leave their community; few make the walk mix slowly
  std::uint64_t seed = 1;
  // These are for phones only.
  double leaves = 0;       // the share of the nodes that have one partner
  double bursts = 0;       // the share of the contacts that come in bursts on one tie; at most 0.39
  bool durations = false;  // each call gets its seconds: a fourth column in text, or else its weight
};

/// `time source target` rows in time order, under a header. Collective; publishes `output`.
void generate_text(const parallel::Comm& comm, const GenerateOptions& options, storage::Output& output);
/// Collective.
Contacts generate_contacts(const parallel::Comm& comm, const GenerateOptions& options);

}  // namespace temporank::contacts
