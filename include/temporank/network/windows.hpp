// Cuts time into the windows that define snapshots.
#pragma once

#include <optional>

#include "temporank/network/contact_block.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::network {

struct WindowOptions {
  tables::Time width = tables::second;
  std::optional<tables::Time> from;
  std::optional<tables::Time> until;
};

struct Windows {
  tables::Time origin = 0;
  tables::Time width = tables::second;
  std::int64_t count = 0;  // r
  tables::Clock clock;

  tables::Time start(std::int64_t snapshot) const { return origin + width * snapshot; }
};

/// One contact for each window that a row is in.
struct Windowed {
  Windows windows;
  ContactBlocks blocks;
  std::int64_t rows_outside = 0;  // on all ranks
};

/// Takes the batches of `contacts`, which are instants or intervals. Refuses an empty result, and one that
/// will not fit in memory. Collective.
Windowed cut_into_windows(const parallel::Comm& comm, contacts::Contacts& contacts,
                          const WindowOptions& options);

}  // namespace temporank::network
