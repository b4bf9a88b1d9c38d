// The message for a failed system call on a file.
#include "temporank/base/error.hpp"

#include <cerrno>
#include <cstring>

#include "temporank/base/text.hpp"

namespace temporank {
inline namespace base {

void fail_on_file(Exit status, std::string_view action, std::string_view path) {
  const int cause = errno;
  throw Failure(status, fmt::format("{} '{}': {}", action, printable(path, 400), std::strerror(cause)));
}

}  // namespace base
}  // namespace temporank
