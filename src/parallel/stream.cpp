// Each chunk is one message, so chunks should be of bounded size.
#include "temporank/parallel/stream.hpp"

namespace temporank::parallel {

void stream_to_root(const Comm& comm, const std::function<void(std::string&)>& more,
                    const std::function<void(std::string_view)>& take) {
  constexpr int tag = 2;
  std::string chunk;
  do {
    chunk.clear();
    more(chunk);
    if (comm.root()) take(chunk);
    // The send is synchronous, so that rank 0 never holds more than one chunk from another rank.
    if (!comm.root())
      MPI_Ssend(chunk.data(), static_cast<int>(chunk.size()), MPI_BYTE, 0, tag, comm.handle());
  } while (!chunk.empty());
  // Rank 0 has had its own chunks, and takes those of the others in order. An empty chunk ends each one.
  for (int from = 1; comm.root() && from < comm.size(); from += chunk.empty() ? 1 : 0) {
    MPI_Status status;
    int size = 0;
    MPI_Probe(from, tag, comm.handle(), &status);
    MPI_Get_count(&status, MPI_BYTE, &size);
    chunk.resize(static_cast<std::size_t>(size));
    MPI_Recv(chunk.data(), size, MPI_BYTE, from, tag, comm.handle(), MPI_STATUS_IGNORE);
    take(chunk);
  }
}

}  // namespace temporank::parallel
