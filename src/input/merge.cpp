// The rules, and their use on a list of labels.
#include "temporank/input/merge.hpp"

#include <charconv>
#include <climits>
#include <clocale>
#include <cwchar>
#include <cwctype>

#include "temporank/base/message.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/row_filter.hpp"

namespace temporank::input {
namespace {

/// Converts the letters of any script, whatever the user's locale is. The C library's tables are loaded
/// once, and stay.
std::string in_lower_case(std::string_view label) {
  if (is_ascii(label)) return lower_case(label);
  static auto* const unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (unicode == nullptr)
    reject("{} needs the locale C.UTF-8 for '{}'; install it, or use {}", option("merge-by", "case"),
           printable(label), option("merge"));
  auto* const before = uselocale(unicode);
  std::string lower;
  std::mbstate_t state{};
  std::array<char, MB_LEN_MAX> bytes{};
  wchar_t letter = 0;
  for (std::size_t size = 0; !label.empty(); label.remove_prefix(size)) {
    size = std::mbrtowc(&letter, label.data(), label.size(), &state);
    if (size == 0 || size > label.size()) break;  // The rest is no UTF-8.
    lower.append(bytes.data(),
                 std::wcrtomb(bytes.data(), static_cast<wchar_t>(std::towlower(letter)), &state));
  }
  uselocale(before);
  return lower.append(label);
}

std::string address_in(std::string_view label) {
  const std::size_t open = label.rfind('<');
  const std::size_t close = label.find('>', open);
  return std::string(close == std::string_view::npos ? ""
                                                     : trimmed(label.substr(open + 1, close - open - 1)));
}

/// The scheme may be missing, as in example.org/page. An address of IPv6 has colons within brackets.
std::string host_in(std::string_view url) {
  const std::size_t slash = url.find_first_of("/?#");
  if (slash != std::string_view::npos && url.substr(slash, 2) == "//" &&
      (slash == 0 || url[slash - 1] == ':'))
    url.remove_prefix(slash + 2);
  url = url.substr(0, url.find_first_of("/?#"));
  url.remove_prefix(url.rfind('@') + 1);
  return in_lower_case(url.substr(0, url.find(':', url.starts_with('[') ? url.find(']') : 0)));
}

std::string last_digits(std::string_view label, std::size_t count) {
  std::string digits;
  std::ranges::copy_if(label, std::back_inserter(digits), is_digit);
  return digits.size() < count ? "" : digits.substr(digits.size() - count);
}

}  // namespace

MergeRule merge_rule(const std::string& name) {
  if (name == "case") return in_lower_case;
  if (name == "address") return address_in;
  if (name == "host") return host_in;
  std::size_t count = 0;
  const char* end = name.data() + name.size();
  if (name.starts_with("digits:") && std::from_chars(name.data() + 7, end, count).ptr == end && count > 0)
    return [count](std::string_view label) { return last_digits(label, count); };
  reject("{} '{}': it must be case, address, host, or digits:N, such as digits:10", option("merge-by"),
         printable(name));
}

NodeMerger::NodeMerger(const parallel::Comm& comm, const ReadOptions& options, runtime::Report& report)
    : _comm(comm), _options(options) {
  if (!options.merge.empty())
    _text = fmt::format("--merge {:016x}\n", _table.emplace(comm, options.merge, report).fingerprint());
  for (const std::string& name : options.merge_by) {
    _rules.push_back(merge_rule(name));
    _text += "--merge-by " + name + "\n";
  }
}

void NodeMerger::relabel(Texts& labels) {
  _used = true;
  const Texts groups = _table ? _table->groups_of(labels) : Texts();
  const ExcludedLabels excluded(_options.exclude, "");
  Texts merged;
  _comm.agree([&] {
    for (std::size_t i = 0; i < labels.size(); ++i) {
      std::string label(_table && !groups[i].empty() ? groups[i] : labels[i]);
      const std::size_t side = side_of(label).size();
      for (const MergeRule& rule : _rules) {
        const std::string other = rule(std::string_view(label).substr(side));
        if (!other.empty()) label.replace(side, std::string::npos, other);
      }
      merged.push_back(excluded.find_node(labels[i]) ? labels[i] : label);
      _changed += merged[i] != labels[i] ? 1 : 0;
    }
  });
  labels = std::move(merged);
}

void NodeMerger::summarise(std::int64_t nodes_left, runtime::Report& report) const {
  if (!_used) return;
  const std::int64_t changed = _comm.sum(_changed);
  const std::string coverage = _table ? _table->coverage() : "";
  report.note("merged: {} replaced, which leaves {}{}", counted(changed, "label"),
              counted(nodes_left, "node"), _table ? "; the table has " + coverage : "");
  if (_table && !_table->found_any()) {
    report.warn("{} '{}' has {}, so it merges nothing; labels are text, so 7 and 07 differ", option("merge"),
                printable(_options.merge, 200), coverage);
  } else if (changed == 0 && !_rules.empty()) {
    report.warn("{} changes no label", option("merge-by", _options.merge_by[0]));
  }
}

}  // namespace temporank::input
