// Declares options of the common kinds to CLI11. CLI11 passes each value on as text, and it is converted and
// checked here, so that a bad value gets a message that says what is allowed.
#pragma once

#include <fast_float/fast_float.h>

#include <CLI/CLI.hpp>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/cells/fields.hpp"

namespace temporank::cli {

/// The numbers that an option accepts, from `low` to `high` inclusive.
struct Range {
  double low;
  double high;
  const char* text;    // the range in words, to follow "it must be"
  bool whole = false;  // whether only whole numbers are accepted

  /// Returns the number in `given`, or refuses it. Whole numbers are read as doubles too, so 1e6 is one.
  double parse(std::string_view option, std::string_view given) const {
    const std::string_view number = trimmed(given);
    double value = NAN;
    const auto parsed = fast_float::from_chars(number.data(), number.data() + number.size(), value);
    if (parsed.ptr != number.data() + number.size() || !(value >= low && value <= high) ||
        (whole && value != std::floor(value))) {
      reject("{} '{}': it must be {}", option, printable(given), text);
    }
    return value + 0.0;  // This turns -0 into 0.
  }
};

// 1 - 2^-53 is the largest double below 1. Whole numbers end at 9e15, just below 2^53, up to which a double
// holds every one exactly.
inline constexpr Range probability_below_one{0, 1 - 0x1p-53, "a number from 0 up to, but not with, 1"};
inline constexpr Range zero_to_one{0, 1, "a number from 0 to 1"};
inline constexpr Range positive_number{1e-300, 1e300, "a positive number"};
inline constexpr Range whole_from_zero{0, 9e15, "a whole number, 0 or more", true};
inline constexpr Range whole_from_one{1, 9e15, "a whole number, 1 or more", true};
inline constexpr Range whole_from_two{2, 9e15, "a whole number, 2 or more", true};

/// Declares options under one heading of a command's help. In each method `kind` is the placeholder that the
/// help shows for the value, such as FILE, and the option keeps a reference to the variable that it sets.
class Section {
 public:
  Section(CLI::App* app, std::string heading) : _app(app), _heading(std::move(heading)) {}

  /// Declares an option whose value goes to `take`. If the option is given twice, the last value counts.
  CLI::Option* call(const std::string& name, const std::string& kind,
                    const std::function<void(const std::string&)>& take, const std::string& help) const {
    return _app->add_option_function<std::string>(name, take, help)
        ->type_name(kind)
        ->group(_heading)
        ->take_last();
  }
  /// Declares an option that takes a text, which must not be empty.
  CLI::Option* text(const std::string& name, const std::string& kind, std::string& value,
                    const std::string& help) const {
    const auto take = [&value, name](const std::string& given) {
      if (given.empty()) reject("{} is given an empty value", name);
      value = given;
    };
    return call(name, kind, take, help);
  }
  /// Declares an option that may be repeated, and keeps all its values.
  CLI::Option* texts(const std::string& name, const std::string& kind, std::vector<std::string>& values,
                     const std::string& help) const {
    // The values are copied here because CLI11, if it filled the vector itself, would split a single value of
    // the form [a,b].
    const auto take = [&values](const CLI::results_t& given) { return values = given, true; };
    return _app->add_option(name, take, help)->type_name(kind)->group(_heading)->take_all();
  }
  /// Declares an option that takes a number in `range`, and stores it as a `Number`.
  template <class Number = double, class Target>
  CLI::Option* number(const std::string& name, const std::string& kind, Target& value, const Range& range,
                      const std::string& help) const {
    return call(
        name, kind,
        [&value, name, range](const std::string& given) {
          value = static_cast<Number>(range.parse(name, given));
        },
        help);
  }
  /// Declares an option that takes a whole number. `range.whole` must be set.
  template <class Target>
  CLI::Option* whole(const std::string& name, const std::string& kind, Target& value, const Range& range,
                     const std::string& help) const {
    return number<std::int64_t>(name, kind, value, range, help);
  }
  /// Declares an option that takes one of the words in `choices`, and stores the meaning of that word.
  template <class T>
  void choice(const std::string& name, T& value, const std::map<std::string, T>& choices,
              const std::string& help) const {
    std::string all;
    for (const auto& [word, meaning] : choices) all += (all.empty() ? "" : "|") + word;
    call(
        name, all,
        [&value, name, choices, all](const std::string& given) {
          if (!choices.contains(given)) reject("{} '{}': it must be one of {}", name, printable(given), all);
          value = choices.at(given);
        },
        help);
  }
  /// Declares an option without a value. A name that is marked with !, such as !--no-header, sets `value` to
  /// false.
  template <class Target>
  CLI::Option* flag(const std::string& name, Target& value, const std::string& help) const {
    return _app
        ->add_flag_function(
            name, [&value](std::int64_t count) { value = count > 0; }, help)
        ->group(_heading);
  }

 private:
  CLI::App* _app;
  std::string _heading;
};

}  // namespace temporank::cli
