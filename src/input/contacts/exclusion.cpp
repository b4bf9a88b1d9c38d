// Every rank learns the ids of the excluded nodes, which are few, and then scans its own rows.
#include "temporank/input/contacts/exclusion.hpp"

#include <algorithm>

#include "temporank/base/text.hpp"
#include "temporank/input/cells/row_filter.hpp"

namespace temporank::input {

void exclude_nodes(const parallel::Comm& comm, const std::vector<std::string>& labels, Contacts& contacts,
                   runtime::Report& report) {
  if (labels.empty()) return;
  const ExcludedLabels excluded(labels, "");
  std::vector<NodeId> ids;
  std::vector<std::int64_t> found(labels.size(), 0);
  for (std::size_t i = 0; i < contacts.labels.size(); ++i) {
    if (const std::optional<std::size_t> k =
            contacts.labels[i].empty() ? std::nullopt : excluded.find(contacts.labels[i])) {
      ids.push_back(NodeMap(comm).own_id(i));
      ++found[*k];
    }
  }
  ids = comm.join(ids);
  std::ranges::sort(ids);
  std::int64_t rows = 0;
  for (Batch& batch : contacts.batches) {
    std::vector<bool> unwanted(batch.size());
    for (std::size_t k = 0; k < batch.ends.size(); ++k) {
      if (std::ranges::binary_search(ids, batch.ends[k])) unwanted[k / 2] = true;
    }
    rows += remove_rows(batch, unwanted);
  }
  std::erase_if(contacts.batches, [](const Batch& batch) { return batch.size() == 0; });
  contacts.dropped.excluded += comm.sum(rows);
  warn_of_unused_exclusions(comm, labels, std::move(found), report);
}

void warn_of_unused_exclusions(const parallel::Comm& comm, const std::vector<std::string>& labels,
                               std::vector<std::int64_t> rows, runtime::Report& report) {
  rows.resize(labels.size());
  comm.reduce(std::span(rows), MPI_SUM);
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const bool is_first =
        std::ranges::find(labels, labels[k]) == labels.begin() + static_cast<std::ptrdiff_t>(k);
    if (rows[k] == 0 && is_first)
      report.warn("--exclude '{}' names no node; labels are text, so 7 and 07 differ", printable(labels[k]));
  }
}

}  // namespace temporank::input
