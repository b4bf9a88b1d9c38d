// The lowest ranks have the first rows. They ask the ranks that hold the labels, and all ranks format the
// table.
#include "temporank/cli/preview.hpp"

#include <fmt/format.h>

#include "temporank/base/text.hpp"

namespace temporank::cli {
namespace {

/// The labels of this rank's `ids`. Collective.
std::vector<std::string> labels_of(const parallel::Comm& comm, const Texts& labels,
                                   const std::vector<input::NodeId>& ids) {
  const input::NodeMap node_map(comm);
  std::vector<std::string> found;
  for (const input::NodeId id : comm.join(ids)) {
    const auto holder = static_cast<int>(node_map.rank_of(id));
    comm.broadcast(found.emplace_back(holder == comm.rank() ? printable(labels[node_map.index(id)], 40) : ""),
                   holder);
  }
  const auto own = found.begin() + comm.sum_before(count_of(ids));
  return {own, own + count_of(ids)};
}

std::vector<std::string> cells_of(const input::Contacts& contacts, std::size_t row,
                                  const std::vector<std::string>& labels) {
  const input::Batch& batch = contacts.batches[0];
  const auto snapshot = static_cast<std::int64_t>(batch.time[row] / one_second);
  std::vector<std::string> cells{contacts.snapshot_files > 0 ? fmt::format("{}", snapshot + 1)
                                                             : time_text(batch.time[row], contacts.clock),
                                 labels[2 * row], labels[2 * row + 1],
                                 fmt::format("{}", batch.weight_of(row))};
  if (contacts.kind == input::RowKind::intervals)
    cells.push_back(batch.stop[row] == open_end ? "open" : time_text(batch.stop[row], contacts.clock));
  if (contacts.kind == input::RowKind::events) cells.emplace_back(batch.event[row] > 0 ? "up" : "down");
  return cells;
}

}  // namespace

std::string first_rows_text(const parallel::Comm& comm, const input::Contacts& contacts) {
  constexpr std::int64_t wanted = 5;
  const std::int64_t own = contacts.batches.empty() ? 0 : count_of(contacts.batches[0]);
  const auto count =
      static_cast<std::size_t>(std::clamp<std::int64_t>(wanted - comm.sum_before(own), 0, own));
  std::vector<input::NodeId> ids;
  for (std::size_t k = 0; k < 2 * count; ++k) ids.push_back(contacts.batches[0].ends[k]);
  const std::vector<std::string> labels = labels_of(comm, contacts.labels, ids);
  std::vector<std::vector<std::string>> rows{
      {contacts.snapshot_files > 0 ? "snapshot" : "time", "source", "target", "weight"}};
  if (contacts.kind != input::RowKind::instants)
    rows[0].emplace_back(contacts.kind == input::RowKind::events ? "event" : "end");
  std::vector<std::string> all_cells;
  for (std::size_t row = 0; row < count; ++row)
    std::ranges::move(cells_of(contacts, row, labels), std::back_inserter(all_cells));
  for (const std::string& cell : comm.join(all_cells)) {
    if (rows.back().size() == rows[0].size()) rows.emplace_back();
    rows.back().push_back(cell);
  }
  std::string text = "\nfirst rows, as understood:\n";
  for (const std::vector<std::string>& cells : rows) {
    for (std::size_t column = 0; column < cells.size(); ++column) {
      std::size_t width = 0;
      for (const std::vector<std::string>& other : rows) width = std::max(width, other[column].size());
      text += fmt::format("  {:<{}}", cells[column], column + 1 < cells.size() ? width : 0);
    }
    text += '\n';
  }
  return text;
}

}  // namespace temporank::cli
