// The lists of known column names, and the rules that match a name against them.
#include "temporank/input/detect/names.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "temporank/base/text.hpp"

namespace temporank::input {
namespace {

using Words = std::initializer_list<std::string_view>;

/// Usual names for a source and its target. The index of a pair is its `Meaning::family`.
constexpr std::array<std::array<std::string_view, 2>, 20> node_pairs{{{"source", "target"},
                                                                      {"src", "dst"},
                                                                      {"from", "to"},
                                                                      {"caller", "callee"},
                                                                      {"sender", "recipient"},
                                                                      {"sender", "receiver"},
                                                                      {"calling", "called"},
                                                                      {"i", "j"},
                                                                      {"u", "v"},
                                                                      {"tail", "head"},
                                                                      {"ego", "alter"},
                                                                      {"actor", "recipient"},
                                                                      {"origin", "destination"},
                                                                      {"source", "destination"},
                                                                      {"src", "dest"},
                                                                      {"src", "tgt"},
                                                                      {"anumber", "bnumber"},
                                                                      {"aparty", "bparty"},
                                                                      {"originating", "terminating"},
                                                                      {"follower", "followee"}}};
/// These name a node when one more character tells the two apart, as in node1, user_a and id2.
const Words node_nouns{"node", "nodeid", "id", "user", "userid", "person", "vertex", "n", "v", "individual"};
/// These name the time when they are the whole name.
const Words time_names{"time",  "timestamp", "t",     "ts",         "datetime", "date",
                       "start", "starttime", "onset", "epoch",      "unixtime", "unixts",
                       "when",  "createdat", "begin", "contacttime"};
/// These suggest the time when they are one word of a name.
const Words time_words{"time", "timestamp", "ts",       "date",     "datetime", "start", "created", "sent",
                       "day",  "year",      "snapshot", "timestep", "step",     "utc",   "started"};
/// These suggest an attribute when they are one word of a name.
const Words attribute_words{"weight", "w",     "duration", "dur",      "length", "count",
                            "end",    "stop",  "until",    "terminus", "type",   "direction",
                            "rating", "value", "amount",   "event",    "label",  "timezone",
                            "zone",   "rssi",  "sign",     "ended"};
/// Beside one of these, "start" and "end" speak of places, not of times.
const Words place_words{"station", "terminal", "dock", "node", "vertex", "location",
                        "place",   "airport",  "port", "city", "id",     "name"};

bool among(Words words, std::string_view word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// True for digits, letters, and the bytes of any character outside ASCII.
bool is_word_character(char c) {
  return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
         static_cast<unsigned char>(c) > 127;
}

/// `name` in lower case, without blanks and punctuation.
std::string normalised(std::string_view name) {
  std::string letters = lower_case(name);
  std::erase_if(letters, [](char c) { return !is_word_character(c); });
  return letters;
}

/// The words of `name`, in lower case. They are divided by blanks, punctuation, or a capital as in fromNode.
std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  for (std::size_t k = 0; k < name.size(); ++k) {
    if (!is_word_character(name[k])) continue;
    const bool camel_case =
        k > 0 && name[k] >= 'A' && name[k] <= 'Z' && name[k - 1] >= 'a' && name[k - 1] <= 'z';
    if (k == 0 || camel_case || !is_word_character(name[k - 1])) words.emplace_back();
    words.back() += lower_case(name.substr(k, 1));
  }
  return words;
}

/// The meaning of `word` if it names a source or a target, perhaps with a suffix as in "senderid". `match`
/// says whether it is a whole name or one word of a name.
Meaning node_meaning(std::string_view word, NameMatch match) {
  for (std::size_t family = 0; family < node_pairs.size(); ++family) {
    for (const std::size_t side : {0U, 1U}) {
      const std::string_view known = node_pairs[family][side];
      // A single letter such as i or j counts only if it is the whole name.
      if (!word.starts_with(known) ||
          (known.size() == 1 && (match != NameMatch::whole_name || word.size() > 1)))
        continue;
      const std::string_view rest = word.substr(known.size());
      if (rest.empty() || among({"id", "node", "nodeid", "vertex", "vertexid", "user", "number"}, rest)) {
        return {side == 0 ? Role::source : Role::target, match, static_cast<int>(family)};
      }
    }
  }
  if (match == NameMatch::whole_name && word.size() > 1 &&
      among(node_nouns, word.substr(0, word.size() - 1))) {
    const int family = static_cast<int>(node_pairs.size());
    if (word.back() == '1' || word.back() == 'a' || word.back() == 'i') return {Role::source, match, family};
    if (word.back() == '2' || word.back() == 'b' || word.back() == 'j') return {Role::target, match, family};
  }
  return {};
}

}  // namespace

bool same_name(std::string_view a, std::string_view b) {
  return !normalised(a).empty() && normalised(a) == normalised(b);
}

bool names_hours(std::string_view name) {
  return std::ranges::any_of(words_of(name), [](const std::string& word) {
    return among({"hour", "hours", "hr", "hh", "h"}, word);
  });
}

bool names_day(std::string_view name) {
  return std::ranges::any_of(words_of(name), [](const std::string& word) {
    return among({"day", "date"}, word);
  });
}

bool names_end(std::string_view name) {
  const std::string whole = normalised(name);
  return whole.starts_with("end") || std::ranges::any_of(words_of(name), [](const std::string& word) {
           return among({"end", "stop", "until", "terminus"}, word);
         });
}

bool is_unnamed(std::string_view name) {
  const std::string whole = normalised(name);
  return whole.empty() || whole == "unnamed0" || whole.starts_with("indexlevel");
}

int direction_of(std::string_view word) {
  const std::string whole = normalised(word);
  if (among({"out", "outgoing", "outbound", "sent", "o", "mo", "moc", "dialed", "dialled"}, whole)) return 1;
  return among({"in", "incoming", "inbound", "received", "inbox", "i", "mt", "mtc", "missed"}, whole) ? -1
                                                                                                      : 0;
}

bool names_identifier(std::string_view name) {
  const std::string whole = normalised(name);
  return whole.ends_with("id") || std::ranges::any_of(words_of(name), [](const std::string& word) {
           return among({"no", "nr", "number", "key", "code", "node"}, word);
         });
}

bool names_one_kind(std::string_view a, std::string_view b) {
  const Words relations{"friend",    "peer",    "partner",       "other",  "neighbor",
                        "neighbour", "contact", "correspondent", "parent", "reply"};
  std::array<std::string, 2> stems;
  std::array<std::vector<std::string>, 2> words{words_of(a), words_of(b)};
  for (const std::size_t side : {0U, 1U}) {
    std::erase_if(words[side], [](const std::string& word) {
      return among({"id", "no", "nr", "number", "key", "code"}, word);
    });
    for (const std::string& word : words[side]) stems[side] += word;
    if (stems[side].ends_with("id")) stems[side].resize(stems[side].size() - 2);
    if (stems[side].size() < 2 ||
        std::ranges::any_of(words[side], [&](const std::string& word) { return among(relations, word); }))
      return true;
  }
  const auto common =
      static_cast<std::size_t>(std::ranges::mismatch(stems[0], stems[1]).in1 - stems[0].begin());
  return common >= 4 || common + 1 >= std::max(stems[0].size(), stems[1].size()) ||
         std::ranges::find_first_of(words[0], words[1]) != words[0].end();
}

Meaning meaning_of(std::string_view name) {
  const std::string whole = normalised(name);
  if (is_unnamed(name) || among({"index", "row", "rowid", "id"}, whole))
    return {Role::index, NameMatch::whole_name};
  if (among(time_names, whole)) return {Role::time, NameMatch::whole_name};
  if (const Meaning node = node_meaning(whole, NameMatch::whole_name); node.role != Role::none) return node;
  if (among({"endtime", "enddate", "stoptime"}, whole)) return {Role::attribute, NameMatch::whole_name};
  const std::vector<std::string> words = words_of(name);
  const auto has = [&](Words known) {
    return std::any_of(words.begin(), words.end(),
                       [&](const std::string& word) { return among(known, word); });
  };
  if (has({"start", "end"}) && has(place_words) && !has({"time", "date", "timestamp"}))
    return {has({"start"}) ? Role::source : Role::target, NameMatch::word,
            static_cast<int>(node_pairs.size()) + 1};
  if (has(time_words) && !has({"end", "ended", "stop", "duration", "zone"}))
    return {Role::time, NameMatch::word};
  if (has(attribute_words)) return {Role::attribute, NameMatch::word};
  for (const std::string& word : words) {
    if (const Meaning node = node_meaning(word, NameMatch::word); node.role != Role::none) return node;
  }
  return {};
}

std::int8_t event_of(std::string_view word) {
  const std::string lower = lower_case(word);
  if (among({"+1", "1", "+", "up", "add", "on", "start", "connect"}, lower)) return 1;
  return among({"-1", "-", "down", "remove", "off", "stop", "end", "disconnect"}, lower) ? -1 : 0;
}

}  // namespace temporank::input
