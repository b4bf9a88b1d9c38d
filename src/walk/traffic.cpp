// Sums each rank's messages over its steps, and reduces the sums over the ranks.
#include "temporank/walk/traffic.hpp"

#include "temporank/walk/relay.hpp"

namespace temporank::walk {

Traffic measure_traffic(const parallel::Comm& comm, const StepList& steps, const EndCounts& ends) {
  Traffic own;
  for (const Step& step : steps) {
    own.rounds += step.in.messages.empty() && step.out.messages.empty() ? 0 : 1;
    own.messages += count_messages(comm, step.out);
    own.bytes += std::int64_t{sizeof(double)} * count_of(step.out);
    if (step.out.relays == nullptr) continue;
    // The values for which this rank is the first hop or the last are sent only once.
    for (const Relay& relay : *step.out.relays) {
      if (relay.source != comm.rank() && relay.destination != comm.rank())
        own.bytes += std::int64_t{sizeof(double)} * relay.count;
    }
  }
  const auto total_ends = static_cast<double>(comm.sum(ends.all));
  return {comm.max(own.rounds), comm.max(own.messages), comm.max(own.bytes),
          static_cast<double>(comm.sum(ends.cut)) / total_ends,
          static_cast<double>(comm.max(ends.all)) / total_ends * comm.size()};
}

}  // namespace temporank::walk
