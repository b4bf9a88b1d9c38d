// The kinds of option, on top of CLI11, with our own messages for bad values.
#pragma once

#include <fast_float/fast_float.h>

#include <CLI/CLI.hpp>

#include "temporank/base/error.hpp"
#include "temporank/tables/fields.hpp"

namespace temporank::cli {

/// The numbers that an option takes.
struct Range {
  double low;
  double high;
  const char* text;
  bool whole = false;

  double parse(std::string_view option, std::string_view given) const {
    const std::string_view number = trimmed(given);
    double value = NAN;
    const auto parsed = fast_float::from_chars(number.data(), number.data() + number.size(), value);
    if (parsed.ptr != number.data() + number.size() || !(value >= low && value <= high) ||
        (whole && value != std::floor(value))) {
      reject("{} '{}': it must be {}", option, printable(given), text);
    }
    return value + 0.0;
  }
};

/// Declares options under one heading of a command's help.
class Section {
 public:
  Section(CLI::App* app, std::string heading) : _app(app), _heading(std::move(heading)) {}

  /// If it is given twice, the last counts.
  CLI::Option* call(const std::string& name, const std::string& kind,
                    const std::function<void(const std::string&)>& take, const std::string& help) const {
    return _app->add_option_function<std::string>(name, take, help)
        ->type_name(kind)
        ->group(_heading)
        ->take_last();
  }
  CLI::Option* text(const std::string& name, const std::string& kind, std::string& value,
                    const std::string& help) const {
    const auto take = [&value, name](const std::string& given) {
      if (given.empty()) reject("{} is given an empty value", name);
      value = given;
    };
    return call(name, kind, take, help);
  }
  CLI::Option* texts(const std::string& name, const std::string& kind, std::vector<std::string>& values,
                     const std::string& help) const {
    // CLI11 would split a lone [a,b] that it stores in a vector.
    const auto take = [&values](const CLI::results_t& given) { return values = given, true; };
    return _app->add_option(name, take, help)->type_name(kind)->group(_heading)->take_all();
  }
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
  template <class Target>
  CLI::Option* whole(const std::string& name, const std::string& kind, Target& value, const Range& range,
                     const std::string& help) const {
    return number<std::int64_t>(name, kind, value, range, help);
  }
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
