// Posts the receives and then the sends, in parts of at most `message_bound()` bytes.
#include "temporank/walk/halo.hpp"

namespace temporank::walk {

void Halo::start_bytes(const CutEdges& sent, const void* outbox, const CutEdges& received, void* inbox,
                       std::size_t item) {
  constexpr int tag = 3;
  const std::size_t bound = parallel::message_bound();
  const auto for_each_part = [&](const CutEdges& cut, auto post) {
    std::size_t begin = 0;
    for (const Message& message : cut.messages) {
      while (begin < message.end * item) {
        const std::size_t bytes = std::min(bound, message.end * item - begin);
        post(begin, static_cast<int>(bytes), message.peer, &_requests.emplace_back());
        begin += bytes;
      }
    }
  };
  for_each_part(received, [&](std::size_t begin, int bytes, int peer, MPI_Request* request) {
    MPI_Irecv(static_cast<char*>(inbox) + begin, bytes, MPI_BYTE, peer, tag, _comm.handle(), request);
  });
  for_each_part(sent, [&](std::size_t begin, int bytes, int peer, MPI_Request* request) {
    MPI_Isend(static_cast<const char*>(outbox) + begin, bytes, MPI_BYTE, peer, tag, _comm.handle(), request);
  });
}

}  // namespace temporank::walk
