// Labels pass through `printable`, as the tables go to a terminal.
#include "temporank/cli/tables.hpp"

#include "temporank/parallel/best.hpp"

namespace temporank::cli {

std::string top_table(const scores::NamedScores& scores, const std::string& sort_by, std::size_t count) {
  const std::vector<parallel::Ranked> best = scores.best(sort_by, count);
  std::size_t width = 4;
  for (const parallel::Ranked& node : best) width = std::max(width, printable(node.label, 80).size());
  std::string header = fmt::format("rank  {:<{}}", "node", width);
  std::vector<std::string> rows;
  rows.reserve(best.size());
  for (const parallel::Ranked& node : best)
    rows.push_back(fmt::format("{:>4}  {:<{}}", rows.size() + 1, printable(node.label, 80), width));
  for (const scores::Score& score : scores.columns) {
    const scores::Column& column = score.column;
    if (column.shown != scores::Column::Shown::table && column.name != sort_by) continue;
    const std::size_t room = std::max<std::size_t>(column.digits > 0 ? 10 : 12, column.name.size());
    header += fmt::format("  {:>{}}", column.name, room);
    const std::vector<double> values = score.is_whole ? parallel::values_of(scores.comm, best, score.whole)
                                                      : parallel::values_of(scores.comm, best, score.values);
    for (std::size_t k = 0; k < rows.size(); ++k)
      rows[k] += column.digits > 0 ? fmt::format("  {:>{}.{}g}", values[k], room, column.digits)
                                   : fmt::format("  {:>{}.6e}", values[k], room);
  }
  std::string table = header + '\n';
  for (const std::string& row : rows) table += row + '\n';
  return table;
}

std::string inspection_text(const study::Inspection& found) {
  std::string text;
  for (const auto& [name, value] : found.facts) text += fmt::format("{:<12}{}\n", name, spelled(value));
  text += "\nfirst rows, as understood:\n";
  for (const std::vector<std::string>& cells : found.first_rows) {
    for (std::size_t column = 0; column < cells.size(); ++column) {
      std::size_t width = 0;
      for (const std::vector<std::string>& other : found.first_rows)
        width = std::max(width, other[column].size());
      text += fmt::format("  {:<{}}", cells[column], column + 1 < cells.size() ? width : 0);
    }
    text += '\n';
  }
  text += fmt::format("\n{:>10}{:>16}{:>16}{:>15}{:>16}{:>15}\n", "window", "snapshots", "with contacts",
                      "mean strength", "isolated pairs", "strength > 20");
  for (const scores::WindowStatistics& one : found.statistics) {
    text += fmt::format("{:>10}{:>16}{:>16}{:>15.2f}{:>15.0f}%{:>14.0f}%\n",
                        found.snapshot_files ? "a file" : found.window_text(one.window),
                        grouped(one.snapshots), grouped(one.busy_snapshots), one.mean_strength,
                        100 * one.isolated_pairs, 100 * one.high_strength);
  }
  if (found.suggested_window)
    text += fmt::format("\nsuggested: --window {}\n", span_text(*found.suggested_window));
  return text;
}

}  // namespace temporank::cli
