// The conversions from text that are not templates.
#include "temporank/study/options.hpp"

#include <fast_float/fast_float.h>

#include <cmath>

namespace temporank::study {

double Range::parse(std::string_view name, std::string_view given) const {
  const std::string_view number = trimmed(given);
  double value = NAN;
  const auto parsed = fast_float::from_chars(number.data(), number.data() + number.size(), value);
  if (parsed.ptr != number.data() + number.size() || !(value >= low && value <= high) ||
      (whole && value != std::floor(value))) {
    reject("{} '{}': it must be {}", option(name), printable(given), text);
  }
  return value + 0.0;  // This turns -0 into 0.
}

void Options::text(const std::string& name, const std::string& placeholder, std::string& value,
                   const std::string& help) {
  add({name, placeholder, help, [&value, name](const std::string& given) {
         if (given.empty()) reject("{} is given an empty value", option(name));
         value = given;
       }});
}

void Options::texts(const std::string& name, const std::string& placeholder, std::vector<std::string>& values,
                    const std::string& help) {
  add({name, placeholder, help, [&values](const std::string& given) { values.push_back(given); },
       Option::Kind::list});
}

void Options::flag(const std::string& name, const std::function<void(bool)>& take, const std::string& help,
                   Option::Kind kind) {
  const auto set = [take, name](const std::string& given) {
    if (given != "true" && given != "false")
      reject("{} '{}': it must be true or false", option(name), printable(given));
    take(given == "true");
  };
  add({name, "", help, set, kind});
}

void Options::flag(const std::string& name, bool& value, const std::string& help, Option::Kind kind) {
  flag(
      name, [&value](bool on) { value = on; }, help, kind);
}

void Options::flag(const std::string& name, std::optional<bool>& value, const std::string& help,
                   Option::Kind kind) {
  flag(
      name, [&value](bool on) { value = on; }, help, kind);
}

}  // namespace temporank::study
