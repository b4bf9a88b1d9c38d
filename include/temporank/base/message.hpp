// Messages that name the user's settings without spelling them.
//
// The same setting is `--repeats once` to the command, `repeats="once"` in Python and `repeats = "once"` in
// the C++ library. A message therefore holds it as a name and a value, between control characters that
// `printable` keeps out of users' text. Such a message is still a string, so it can be formatted into another
// or sent to other ranks. The front end that shows it takes it apart, and spells each setting in its own way.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace temporank {
inline namespace base {

/// A setting that a message names. One with a value is a remedy: the user can pass it as it stands.
struct Mention {
  enum class Kind : char { name = 'n', value = 'v', on = '+', off = '-' };
  Kind kind = Kind::name;
  std::string name;  // the command's long option, without its leading dashes
  std::string value = {};
};

/// Names a setting in a message, as in `reject("leave {} out", option("window"))`.
std::string option(std::string_view name);
/// Names a setting with a value, such as `--repeats once`.
std::string option(std::string_view name, std::string_view value);
/// Names a setting that is switched on or off, such as `--directed` or `--no-header`.
std::string flag(std::string_view name, bool on = true);

/// Spells a setting as a shell takes it, with quotes where the value needs them.
std::string as_argument(const Mention& mention);
/// Returns the text of a message, with each setting as `spell` writes it.
std::string spelled(std::string_view message,
                    const std::function<std::string(const Mention&)>& spell = as_argument);

/// Returns `word` in a form that a shell reads back as it is.
std::string shell_word(std::string_view word);

}  // namespace base
}  // namespace temporank
