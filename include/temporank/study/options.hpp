// Describes settings in a form that every front end can offer: a name, a line of help, and a function that
// takes the value as text. That function converts and checks the value, so a bad one gets the same message,
// which says what is allowed, from the command line, a config file, Python and the C++ library.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"

namespace temporank::study {

/// The numbers that an option accepts, from `low` to `high` inclusive.
struct Range {
  double low;
  double high;
  const char* text;    // the range in words, to follow "it must be"
  bool whole = false;  // whether only whole numbers are accepted

  /// Returns the number in `given`, or refuses it. Whole numbers are read as doubles too, so 1e6 is one.
  double parse(std::string_view name, std::string_view given) const;
};

// 1 - 2^-53 is the largest double below 1. Whole numbers end at 9e15, just below 2^53, up to which a double
// holds every one exactly.
inline constexpr Range probability_below_one{0, 1 - 0x1p-53, "a number from 0 up to, but not with, 1"};
inline constexpr Range zero_to_one{0, 1, "a number from 0 to 1"};
inline constexpr Range positive_number{1e-300, 1e300, "a positive number"};
inline constexpr Range whole_from_zero{0, 9e15, "a whole number, 0 or more", true};
inline constexpr Range whole_from_one{1, 9e15, "a whole number, 1 or more", true};
inline constexpr Range whole_from_two{2, 9e15, "a whole number, 2 or more", true};

struct Option {
  enum class Kind {
    value,  // If it is given twice, the last value counts.
    list,   // It may be repeated, and keeps all its values.
    flag,   // Its value is "true" or "false", and may be left out on the command line.
    toggle  // It is a flag that can also be given as --no-NAME.
  };
  std::string name;
  std::string placeholder;  // what the help shows for the value, such as FILE
  std::string help;
  std::function<void(const std::string&)> set;  // throws a `Failure` for a bad value
  Kind kind = Kind::value;
  std::string heading = {};
};

/// Collects options in the order of the help. Each keeps a reference to the variable that it sets.
class Options {
 public:
  const std::vector<Option>& all() const { return _all; }
  /// Starts a part of the help.
  void heading(std::string text) { _heading = std::move(text); }
  void add(Option one) {
    one.heading = _heading;
    _all.push_back(std::move(one));
  }

  /// Adds an option that takes a text, which must not be empty.
  void text(const std::string& name, const std::string& placeholder, std::string& value,
            const std::string& help);
  void texts(const std::string& name, const std::string& placeholder, std::vector<std::string>& values,
             const std::string& help);
  void flag(const std::string& name, const std::function<void(bool)>& take, const std::string& help,
            Option::Kind kind = Option::Kind::flag);
  void flag(const std::string& name, bool& value, const std::string& help,
            Option::Kind kind = Option::Kind::flag);
  void flag(const std::string& name, std::optional<bool>& value, const std::string& help,
            Option::Kind kind = Option::Kind::flag);

  /// Adds an option that takes a number in `range`, and stores it as a `Number`.
  template <class Number = double, class Target>
  void number(const std::string& name, const std::string& placeholder, Target& value, const Range& range,
              const std::string& help) {
    add({name, placeholder, help,
         [=, &value](const std::string& given) { value = static_cast<Number>(range.parse(name, given)); }});
  }
  /// Adds an option that takes a whole number. `range.whole` must be set.
  template <class Target>
  void whole(const std::string& name, const std::string& placeholder, Target& value, const Range& range,
             const std::string& help) {
    number<std::int64_t>(name, placeholder, value, range, help);
  }
  /// Adds an option that takes one of the words in `choices`, and stores the meaning of that word.
  template <class T>
  void choice(const std::string& name, T& value, const std::map<std::string, T>& choices,
              const std::string& help) {
    std::string words;
    for (const auto& [word, meaning] : choices) words += (words.empty() ? "" : "|") + word;
    add({name, words, help, [=, &value](const std::string& given) {
           if (!choices.contains(given))
             reject("{} '{}': it must be one of {}", option(name), printable(given), words);
           value = choices.at(given);
         }});
  }

 private:
  std::vector<Option> _all;
  std::string _heading;
};

}  // namespace temporank::study
