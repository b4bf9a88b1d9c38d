// In a message, a setting is `opening`, its kind, its name, "=", its value and `closing`.
#include "temporank/base/message.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "temporank/base/text.hpp"

namespace temporank {
inline namespace base {
namespace {

constexpr char opening = '\x02';
constexpr char closing = '\x03';

std::string marked(Mention::Kind kind, std::string_view name, std::string_view value = {}) {
  return fmt::format("{}{}{}={}{}", opening, static_cast<char>(kind), name, printable(value, 400), closing);
}

}  // namespace

std::string option(std::string_view name) {
  return marked(Mention::Kind::name, name);
}

std::string option(std::string_view name, std::string_view value) {
  return marked(Mention::Kind::value, name, value);
}

std::string flag(std::string_view name, bool on) {
  return marked(on ? Mention::Kind::on : Mention::Kind::off, name);
}

std::string shell_word(std::string_view word) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("+,-./:=@_").find(c) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return std::string(word);
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

std::string as_argument(const Mention& mention) {
  if (mention.kind == Mention::Kind::off) return "--no-" + mention.name;
  std::string name = (mention.name.size() == 1 ? "-" : "--") + mention.name;
  if (mention.kind != Mention::Kind::value) return name;
  // A value that starts with a dash would be taken for the next option.
  return name + (mention.value.starts_with('-') ? "=" : " ") + shell_word(mention.value);
}

std::string spelled(std::string_view message, const std::function<std::string(const Mention&)>& spell) {
  std::string text;
  while (true) {
    const std::size_t begin = message.find(opening);
    const std::size_t equals = message.find('=', begin);
    const std::size_t end = message.find(closing, equals);
    if (end == std::string_view::npos) return text + std::string(message);
    text += message.substr(0, begin);
    text += spell({static_cast<Mention::Kind>(message[begin + 1]),
                   std::string(message.substr(begin + 2, equals - begin - 2)),
                   std::string(message.substr(equals + 1, end - equals - 1))});
    message.remove_prefix(end + 1);
  }
}

}  // namespace base
}  // namespace temporank
