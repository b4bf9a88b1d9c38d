// Cuts time into the windows that define snapshots.
#pragma once

#include <optional>

#include "temporank/network/slab.hpp"
#include "temporank/parallel/report.hpp"

namespace temporank {

struct WindowOptions {
  Time width = second;
  std::optional<Time> from;
  std::optional<Time> until;
};

struct Windows {
  Time origin = 0;
  Time width = second;
  std::int64_t count = 0;  // r
  Clock clock;

  Time start(std::int64_t snapshot) const { return origin + width * snapshot; }
};

/// One contact for each window that a row is in.
struct Windowed {
  Windows windows;
  Slabs slabs;
  std::int64_t rows_outside = 0;  // on all ranks
};

/// Takes the batches of `contacts`, which are instants or intervals. Refuses an empty result, and one that
/// will not fit in memory. Collective.
Windowed cut_into_windows(const Comm& comm, Contacts& contacts, const WindowOptions& options);

}  // namespace temporank
