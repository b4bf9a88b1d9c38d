#include "temporank/parallel/error.hpp"

#include <mpi.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "temporank/parallel/output.hpp"

namespace temporank {

void fail_on_file(Exit status, std::string_view action, std::string_view path) {
  const int cause = errno;
  throw Failure(status, fmt::format("{} '{}': {}", action, printable(path, 400), std::strerror(cause)));
}

std::string_view utf8_prefix(std::string_view text, std::size_t limit) {
  if (text.size() <= limit) return text;
  while (limit > 0 && (static_cast<unsigned char>(text[limit]) & 0xC0U) == 0x80U) --limit;
  return text.substr(0, limit);
}

std::string printable(std::string_view text, std::size_t limit) {
  std::string result;
  for (const char c : utf8_prefix(text, limit)) {
    const auto byte = static_cast<unsigned char>(c);
    result += byte < 0x20 || byte == 0x7F ? fmt::format("\\x{:02x}", byte) : std::string(1, c);
  }
  return text.size() > limit ? result + "..." : result;
}

void abort_job(std::string_view message) {
  static_cast<void>(
      std::fprintf(stderr, "temporank: error: %.*s\n", static_cast<int>(message.size()), message.data()));
  remove_partial_outputs();
  int ranks = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks > 1) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(Exit::failure));
  std::_Exit(static_cast<int>(Exit::failure));
}

}  // namespace temporank
