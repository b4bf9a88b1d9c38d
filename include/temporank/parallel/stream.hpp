// Sends a long sequence of chunks from all ranks to rank 0, which never holds more than one of them.
#pragma once

#include <functional>
#include <string>

#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

/// Calls `take` on rank 0 for the chunks of every rank, in rank order. Each call of `more` is given an empty
/// string, and puts the rank's next chunk in it, or nothing when there is no more. `take` also gets that
/// empty chunk. Neither may throw. Collective.
void stream_to_root(const Comm& comm, const std::function<void(std::string&)>& more,
                    const std::function<void(std::string_view)>& take);

}  // namespace temporank::parallel
