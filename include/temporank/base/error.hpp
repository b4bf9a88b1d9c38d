// Failures that carry an exit status, and whether every rank knows of them.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace temporank::inline base {

enum class Exit : int { done = 0, failure = 1, bad_input = 2, not_converged = 3, interrupted = 75 };

/// Thrown on one rank. `Comm::agree` turns it into a `CollectiveError`.
class Failure : public std::runtime_error {
 public:
  Failure(Exit status, const std::string& message) : std::runtime_error(message), _status(status) {}
  Exit status() const { return _status; }

 private:
  Exit _status;
};

/// Thrown on all ranks together, so unwinding through collective destructors is safe.
class CollectiveError : public Failure {
 public:
  using Failure::Failure;
};

template <class... Args>
[[noreturn]] void reject(fmt::format_string<Args...> text, Args&&... args) {
  throw Failure(Exit::bad_input, fmt::format(text, std::forward<Args>(args)...));
}

/// Like `reject`, for a condition that holds on every rank.
template <class... Args>
[[noreturn]] void reject_together(fmt::format_string<Args...> text, Args&&... args) {
  throw CollectiveError(Exit::bad_input, fmt::format(text, std::forward<Args>(args)...));
}

/// Throws `status` with "<action> '<path>': <the text of errno>".
[[noreturn]] void fail_on_file(Exit status, std::string_view action, std::string_view path);

}  // namespace temporank::inline base
