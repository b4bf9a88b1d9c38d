// Looks for a rival to the pair of node columns, and for a column of the pair that cannot hold nodes.
//
// A rival is another pair of columns that share their labels. Pairs of attributes, such as the classes of two
// pupils, do that too, but they have fewer labels than the nodes, and agree in a row at least as often as by
// chance. A pair that the header names is doubted only on stronger evidence than one that was taken by its
// position.
#include <fmt/ranges.h>

#include <map>
#include <set>

#include <algorithm>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/doubts.hpp"

namespace temporank::input {
namespace {

struct NodePair {
  std::size_t source;
  std::size_t target;
};

std::string reading_text(const ColumnChoice& choice, NodePair pair) {
  const Cells& row = choice.sample.rows[0];
  const std::string source =
      choice.options.source_from_file ? "" : option("source", choice.option_value(pair.source)) + " ";
  return fmt::format("{}{} ('{}' with '{}')", source, option("target", choice.option_value(pair.target)),
                     printable(joined(row, {pair.source}), 30), printable(joined(row, {pair.target}), 30));
}

bool has_node_name(const ColumnChoice& choice, std::size_t field) {
  return choice.meaning(field).role == Role::source || choice.meaning(field).role == Role::target;
}

/// The pairs among `fields` that could be the nodes. Only the first 40 fields that could hold labels are
/// tried, to bound the time.
std::vector<NodePair> plausible_pairs(const ColumnChoice& choice, const Evidence& evidence,
                                      FieldList fields) {
  std::erase_if(fields, [&](std::size_t field) {
    const bool holds_labels = choice.kind(field) == CellKind::integer || choice.kind(field) == CellKind::text;
    return !holds_labels || evidence.distinct(field) < 3 || evidence.is_row_number(field) ||
           choice.meaning(field).role == Role::attribute || choice.meaning(field).role == Role::time ||
           (choice.meaning(field).role == Role::index && is_unnamed(choice.layout.name_of(field)));
  });
  std::ranges::sort(fields);
  fields.resize(std::min<std::size_t>(fields.size(), 40));
  std::vector<NodePair> pairs;
  for (std::size_t k = 0; k < fields.size(); ++k) {
    for (std::size_t l = k + 1; l < fields.size(); ++l) {
      if (evidence.share_labels(fields[k], fields[l]) && !(evidence.agreement(fields[k], fields[l]) > 0.33))
        pairs.push_back({fields[k], fields[l]});
    }
  }
  std::ranges::stable_sort(pairs, std::greater<>(),
                           [&](NodePair pair) { return evidence.affinity(pair.source, pair.target); });
  return pairs;
}

class NodeDoubts {
 public:
  NodeDoubts(ColumnChoice& choice, const Evidence& evidence)
      : _choice(choice), _evidence(evidence), _pair{choice.layout.source, choice.layout.target} {}

  void check_rivals() {
    FieldList fields = _evidence.spare_fields();
    if (const OptionalField time = unsupported_time()) {
      // Beside a few codes, a column that is in order is a rival to the time, and is reported as that.
      if (_evidence.distinct(*time) <= 7)
        std::erase_if(fields, [&](std::size_t field) { return _evidence.is_sorted(field); });
      if (may_be_a_node(*time, fields)) fields.push_back(*time);
    }
    if (fields.empty() || _evidence.filled(_pair.target) < 6) return;
    fields.insert(fields.end(), {_pair.source, _pair.target});
    for (const NodePair other : plausible_pairs(_choice, _evidence, fields)) {
      const bool keeps_source = other.source == _pair.source || other.target == _pair.source;
      const bool keeps_target = other.source == _pair.target || other.target == _pair.target;
      if ((keeps_source && keeps_target) || (!keeps_source && !is_detected(_pair.source)) ||
          (!keeps_target && !is_detected(_pair.target)))
        continue;
      const std::size_t kept = keeps_source ? _pair.source : _pair.target;
      if (keeps_source || keeps_target ? rivals_one_column(kept, other.source + other.target - kept)
                                       : rivals_both_columns(other))
        refuse(other);
    }
  }

  /// Two columns that merely name the same thing, such as a station and its number, would give isolated
  /// pairs. And if a spare column has the range of the first node's numbers, and the second node has not,
  /// then that is likelier a code, such as the relation in a knowledge graph.
  void check_pairing() const {
    const auto [a, b] = _pair;
    if (!is_detected(b) || _evidence.filled(b) < enough_rows ||
        (has_node_name(_choice, a) && has_node_name(_choice, b)))
      return;
    const FieldList spare = _evidence.spare_fields();
    if (!spare.empty() && _evidence.distinct(a) >= 3 && 2 * _evidence.distinct(a) < _evidence.filled(a) &&
        _evidence.common(a, b) == 0 && _evidence.determines({a}, {b}) && _evidence.determines({b}, {a})) {
      ColumnChoice open = _choice;
      open.source = open.target = std::nullopt;
      reject(
          "columns {} and {} would be the nodes, but seem to be two names of one thing; name the nodes with "
          "{} and {}{}",
          _choice.layout.column_text(a), _choice.layout.column_text(b), option("source"), option("target"),
          advice_on_nodes(open));
    }
    const auto has_range_of_source = [&](std::size_t field, double within) {
      return _choice.kind(field) == CellKind::integer &&
             std::ranges::all_of(std::array{0.5, 0.9}, [&](double share) {
               return std::abs(std::log((_evidence.quantile(field, share) + 1) /
                                        (_evidence.quantile(a, share) + 1))) < std::log(within);
             });
    };
    if (_choice.kind(b) != CellKind::integer || has_node_name(_choice, b) || _evidence.is_sorted(a) ||
        has_range_of_source(b, 2))
      return;
    for (const std::size_t other : spare) {
      if (has_range_of_source(other, 1.3) && _evidence.share_labels(a, other) &&
          _evidence.distinct(other) > _evidence.distinct(b) && _choice.meaning(other).role == Role::none &&
          !_evidence.determines({a}, {other}))
        refuse({a, other});
    }
  }

  /// A file of one person's calls has only one node column, and some other column must not stand in for the
  /// second.
  void check_column(std::size_t field) {
    if (!is_detected(field) || has_node_name(_choice, field)) return;
    const std::size_t other = partner(field);
    const char* fault = fault_of(field);
    if (fault == nullptr) return;
    const std::string message = fmt::format(
        "column {} would be a node, but {}, such as '{}'; name the node columns with {} and {}, or if each "
        "file belongs to one node, pass {} {}",
        _choice.layout.column_text(field), fault, printable(joined(_choice.sample.rows[0], {field}), 30),
        option("source"), option("target"), flag("source-from-file"),
        option("target", _choice.option_value(other)));
    const bool certain = _choice.kind(field) == CellKind::real || has_node_name(_choice, other) ||
                         (_evidence.distinct(field) <= 4 &&
                          (!_choice.layout.header.empty() || _choice.kind(field) != _choice.kind(other)));
    if (certain) reject("{}", message);
    _choice.layout.warnings.push_back(message);
  }

  /// Users and items are often both numbered from 0 or 1, and user 5 would then be taken for item 5.
  void check_two_kinds() {
    const Layout& layout = _choice.layout;
    const auto [a, b] = _pair;
    if (_choice.options.bipartite || _choice.kind(a) != CellKind::integer ||
        _choice.kind(b) != CellKind::integer || b >= _choice.sample.width || a >= _choice.sample.width ||
        _evidence.filled(a) < 6 || _evidence.least(a) > _evidence.greatest(b) ||
        _evidence.least(b) > _evidence.greatest(a))
      return;
    const bool has_names = !layout.header.empty() && !has_node_name(_choice, a) && !has_node_name(_choice, b);
    const bool by_names =
        has_names && _evidence.mean_length(a) < 9 && !names_one_kind(layout.name_of(a), layout.name_of(b));
    // The ninth decile stands for the range of a column, because one kind of node can have a few stray large
    // ids too.
    const double ranges = (_evidence.quantile(a, 0.9) + 1) / (_evidence.quantile(b, 0.9) + 1);
    const bool by_values = _evidence.agreement(a, b) > 0.33 && (ranges > 1.5 || ranges < 1 / 1.5) &&
                           !_evidence.is_sorted(a) && !_evidence.is_sorted(b);
    if (!by_names && !by_values) return;
    _choice.layout.warnings.push_back(fmt::format(
        "columns {} and {} may number two kinds of node, yet equal numbers are taken for one "
        "node; pass {} to keep them apart, or {}",
        layout.column_text(a), layout.column_text(b), flag("bipartite"), flag("bipartite", false)));
  }

 private:
  [[noreturn]] void refuse(NodePair other) const {
    reject("its nodes may be in two pairs of columns; pass either {}, or {}", reading_text(_choice, other),
           reading_text(_choice, _pair));
  }
  bool recurs(std::size_t field) const { return 2 * _evidence.distinct(field) < _evidence.filled(field); }
  std::size_t partner(std::size_t field) const { return _pair.source + _pair.target - field; }
  bool is_detected(std::size_t field) const {
    return field < _choice.sample.width &&
           (field == _pair.source ? _choice.options.source : _choice.options.target).empty();
  }
  bool agrees_by_chance() const { return _evidence.agreement(_pair.source, _pair.target) > 0.33; }

  /// The time column, if it holds numbers and neither an option, its name nor its order speaks for it.
  OptionalField unsupported_time() const {
    const TimeFields& time = _choice.layout.time;
    if (time.size() != 1 || time[0] >= _choice.sample.width || !_choice.options.time.empty() ||
        !_choice.profiles[time[0]].numeric() || _choice.meaning(time[0]).role == Role::time ||
        _evidence.is_sorted(time[0]))
      return {};
    return time[0];
  }

  /// Whether `field` shares its labels with a node column or one of `others`, while the node columns share
  /// none. Short numbers often do that by accident, so they must also avoid being equal in a row.
  bool may_be_a_node(std::size_t field, FieldList others) const {
    others.insert(others.end(), {_pair.source, _pair.target});
    return !_evidence.share_labels(_pair.source, _pair.target) &&
           std::ranges::any_of(others, [&](std::size_t node) {
             return _evidence.share_labels(field, node) &&
                    (_evidence.agreement(field, node) < 0.2 ||
                     (_evidence.mean_length(field) >= 6 && _evidence.affinity(field, node) > 0.3));
           });
  }

  /// Says why a column of the pair does not look like labels, or returns null if it does.
  const char* fault_of(std::size_t field) const {
    const std::size_t other = partner(field);
    const std::size_t rows = _evidence.filled(field);
    if (_choice.kind(field) == CellKind::real && _choice.kind(other) != CellKind::real)
      return "it holds measurements";
    if (_choice.kind(field) == CellKind::time_of_day && _choice.kind(other) != CellKind::time_of_day)
      return "it holds times";
    const bool same_kind = _choice.kind(field) == _choice.kind(other);
    if (_evidence.is_row_number(field) && rows >= enough_rows && !_evidence.is_row_number(other) &&
        _evidence.distinct(other) < rows / 2)
      return "it numbers the rows";
    if (_evidence.share_labels(field, other) || names_identifier(_choice.layout.name_of(field)))
      return nullptr;
    // In a file that is sorted by its source, the sample may show only the first few sources.
    const bool sorted_labels = same_kind && _evidence.is_sorted(field);
    const bool same_form = same_kind && _choice.kind(field) == CellKind::integer &&
                           (_choice.layout.header.empty() ||
                            std::abs(_evidence.mean_length(field) - _evidence.mean_length(other)) < 1);
    const bool few = _evidence.distinct(field) <= 4 &&
                     _evidence.distinct(other) >= 3 * _evidence.distinct(field) &&
                     rows >= (same_kind ? enough_rows : 3);
    if (few && !sorted_labels && !(same_form && _evidence.distinct(field) == 1))
      return _evidence.distinct(field) == 1 ? "it is constant" : "it holds only a few codes";
    // Small numbers with gaps are more likely durations or counts than ids, unless the other column has such
    // numbers too.
    const double range = _evidence.greatest(field) - _evidence.least(field);
    const bool scattered = _choice.kind(field) == CellKind::integer && rows >= enough_rows &&
                           _evidence.greatest(field) > 10 * _evidence.least(field) &&
                           _evidence.greatest(field) < 1e5 &&
                           range > 1.5 * static_cast<double>(_evidence.distinct(field));
    const bool unlike = !same_kind || _evidence.mean_length(other) > _evidence.mean_length(field) + 2;
    return scattered && unlike && !sorted_labels ? "it seems to hold measurements" : nullptr;
  }

  /// Whether `candidate` is as good a partner for `kept` as the chosen one.
  bool rivals_one_column(std::size_t kept, std::size_t candidate) const {
    const std::size_t chosen = partner(kept);
    if (_evidence.determines({chosen}, {candidate}) && _evidence.determines({candidate}, {chosen}))
      return !_evidence.share_labels(kept, chosen);
    if (fault_of(chosen) != nullptr) return true;
    // A name outweighs the values, unless the named column is a mere attribute of the candidate.
    if (has_node_name(_choice, chosen))
      return !_evidence.share_labels(kept, chosen) && _evidence.determines({candidate}, {chosen});
    // A few small codes share their values with any column of ids that starts at 0.
    if (5 * _evidence.distinct(candidate) < std::min(_evidence.distinct(kept), _evidence.distinct(chosen)))
      return false;
    return !_evidence.share_labels(kept, chosen) ||
           (agrees_by_chance() && _evidence.agreement(kept, candidate) < 0.2) ||
           (_evidence.affinity(kept, chosen) < 0.7 * _evidence.affinity(kept, candidate) &&
            !(_evidence.agreement(kept, chosen) < 0.2));
  }

  bool rivals_both_columns(NodePair other) {
    const FieldList own{_pair.source, _pair.target};
    const FieldList rival{other.source, other.target};
    const bool is_attribute =
        _evidence.determines(rival, own) || _evidence.determines({other.target, other.source}, own);
    const bool has_attribute =
        _evidence.determines(own, rival) || _evidence.determines(own, {other.target, other.source});
    // That includes a second name for each node. Columns whose values never recur determine everything, which
    // shows nothing.
    const bool recur = recurs(_pair.source) && recurs(_pair.target);
    if (has_attribute && (recur || _evidence.share_labels(_pair.source, _pair.target))) return false;
    const auto labels = static_cast<double>(_evidence.distinct(_pair.source, _pair.target));
    const auto other_labels = static_cast<double>(_evidence.distinct(other.source, other.target));
    const bool avoids_loops = _evidence.agreement(other.source, other.target) < 0.2;
    if (!has_node_name(_choice, _pair.source) || !has_node_name(_choice, _pair.target))
      return other_labels >= 0.8 * labels || avoids_loops || fault_of(_pair.source) != nullptr ||
             fault_of(_pair.target) != nullptr;
    if (other_labels < 1.2 * labels) return avoids_loops && agrees_by_chance();
    // Columns without a common value are ids of the rows, and one that recurs beside one that does not is an
    // id with its thread. Neither contradicts the names.
    const bool alike = recurs(other.source) == recurs(other.target);
    const bool meet = _evidence.common(other.source, other.target) > 0;
    if ((is_attribute && recurs(other.source) && alike) || labels <= 4 ||
        (alike && agrees_by_chance() && !(_evidence.agreement(other.source, other.target) >= 0.2)) ||
        (avoids_loops && !_evidence.share_labels(_pair.source, _pair.target)))
      return true;
    if (has_node_name(_choice, other.source) || has_node_name(_choice, other.target) ||
        (alike && meet &&
         (agrees_by_chance() || _choice.kind(other.source) == CellKind::text ||
          _evidence.mean_length(other.source) >= 6))) {
      _choice.layout.warnings.push_back(fmt::format(
          "the nodes are taken from the columns that the header names, but another pair has more labels; "
          "pass either {}, or {}",
          reading_text(_choice, other), reading_text(_choice, _pair)));
    }
    return false;
  }

  ColumnChoice& _choice;
  const Evidence& _evidence;
  NodePair _pair;
};

}  // namespace

void doubt_nodes(ColumnChoice& choice, const Evidence& evidence) {
  NodeDoubts doubts(choice, evidence);
  doubts.check_pairing();
  doubts.check_rivals();
  doubts.check_column(choice.layout.source);
  doubts.check_column(choice.layout.target);
  doubts.check_two_kinds();
}

void doubt_direction(ColumnChoice& choice, const Evidence& evidence) {
  Layout& layout = choice.layout;
  if ((choice.options.source + choice.options.target).empty() &&
      same_name(layout.name_of(layout.source), "tail") && same_name(layout.name_of(layout.target), "head")) {
    layout.doubt_of_direction = fmt::format(
        "links are taken to lead from 'tail' to 'head', as in networkDynamic; knowledge graphs and the "
        "Temporal Graph Benchmark "
        "mean the reverse, for which pass {} {}",
        option("source", "head"), option("target", "tail"));
  }
  // A caller is the one who calls, whoever keeps the log.
  const std::string name = lower_case(layout.name_of(layout.source));
  if (!layout.reversals.empty() || name.starts_with("call") || name.starts_with("send")) return;
  for (const std::size_t field : evidence.spare_fields()) {
    const auto passes = [&](const std::string& cell) {
      return std::ranges::none_of(layout.conditions, [&](const Condition& one) {
        return one.fields[0] == field && one.holds(cell) == false;
      });
    };
    std::map<int, std::set<std::string>> words;
    for (const Cells& row : choice.sample.rows) {
      if (const std::string cell = joined(row, {field}); !cell.empty() && passes(cell))
        words[direction_of(cell)].insert(cell);
    }
    const bool is_named = lower_case(layout.name_of(field)).find("direction") != std::string::npos;
    const bool has_words = !words[-1].empty() && words[0].size() <= 2 && (is_named || !words[1].empty());
    if (!has_words && !(is_named && words[0].size() == 2)) continue;
    const std::string column =
        layout.name_of(field).empty() ? choice.option_value(field) : printable(layout.name_of(field));
    const std::string condition = words[-1].size() > 1 && words[1].size() == 1
                                      ? "!=" + *words[1].begin()
                                      : "=" + *words[has_words ? -1 : 0].begin();
    layout.doubt_of_direction = fmt::format(
        "column {} seems to give each contact's direction, but every link leads from source to target; if "
        "the "
        "source is always the owner of the log, swap the incoming ones, as by {}",
        layout.column_text(field), option("reverse-where", column + printable(condition)));
    return;
  }
}

std::string advice_on_nodes(const ColumnChoice& choice) {
  const Evidence evidence(choice);
  FieldList fields = free_fields(choice);
  for (const OptionalField& node : {choice.source, choice.target}) {
    if (node) fields.push_back(*node);
  }
  std::vector<std::string> readings;
  for (const NodePair pair : plausible_pairs(choice, evidence, fields)) {
    if (readings.size() < 2) readings.push_back(reading_text(choice, pair));
  }
  if (!readings.empty()) return fmt::format(", such as {}", fmt::join(readings, ", or "));
  if (choice.options.source_from_file) return {};
  return fmt::format(", or if each file belongs to one node, pass {} and {}", flag("source-from-file"),
                     option("target"));
}

}  // namespace temporank::input
