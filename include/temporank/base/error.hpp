// The program's exceptions. Each holds a message for the user and an exit status.
//
// The type says whether every rank knows of the error. That matters because a rank that unwinds alone would
// hang in the collective destructors of PETSc and HDF5 objects.
#pragma once

#include <fmt/format.h>

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "temporank/base/message.hpp"
#include "temporank/base/text.hpp"

namespace temporank {
inline namespace base {

/// The program's exit statuses.
enum class Exit : int { done = 0, failure = 1, bad_input = 2, not_converged = 3, interrupted = 75 };

/// An error that may have been thrown on this rank only. `Comm::agree` turns it into a `CollectiveError`.
class Failure : public std::runtime_error {
 public:
  Failure(Exit status, const std::string& message)
      : std::runtime_error(spelled(message)), _status(status), _message(message) {}
  /// The message with its settings still as data (message.hpp). `what` has them spelled as options.
  const std::string& message() const { return _message; }
  Exit status() const { return _status; }

 private:
  Exit _status;
  std::string _message;
};

/// An error that all ranks throw together, so that it is safe to unwind through collective destructors.
class CollectiveError : public Failure {
 public:
  using Failure::Failure;
};

/// Refuses bad input: throws a `Failure` with a formatted message, on this rank only.
template <class... Args>
[[noreturn]] void reject(fmt::format_string<Args...> text, Args&&... args) {
  throw Failure(Exit::bad_input, fmt::format(text, std::forward<Args>(args)...));
}

/// Like `reject`, but throws a `CollectiveError`. It does not communicate, so the caller must know that every
/// rank makes the same call.
template <class... Args>
[[noreturn]] void reject_together(fmt::format_string<Args...> text, Args&&... args) {
  throw CollectiveError(Exit::bad_input, fmt::format(text, std::forward<Args>(args)...));
}

/// Throws a `Failure` with `status` and the message "<action> '<path>': <the text of errno>".
[[noreturn]] inline void fail_on_file(Exit status, std::string_view action, std::string_view path) {
  const int cause = errno;
  throw Failure(status, fmt::format("{} '{}': {}", action, printable(path, 400), std::strerror(cause)));
}

}  // namespace base
}  // namespace temporank
