// The rows go round the teams, so that each rank sends to one other at a time.
#include "temporank/input/contacts/team_contacts.hpp"

#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {

std::int64_t most_teams(const parallel::Comm& comm, const Contacts& contacts, std::int64_t rows,
                        std::int64_t tasks) {
  constexpr double least_rows_of_all_tasks = 1e6;
  constexpr double most_rows_per_rank = 2e6;
  constexpr double most_bytes_per_row = 500;
  if (comm.size() == 1 || contacts.kind != RowKind::instants ||
      static_cast<double>(rows) * static_cast<double>(tasks) < least_rows_of_all_tasks)
    return 1;
  const auto size = static_cast<double>(std::max(rows, comm.sum(count_of(contacts.labels))));
  const double room = comm.min(runtime::available_memory(comm)) / most_bytes_per_row;
  return std::min(tasks, static_cast<std::int64_t>(
                             comm.size() / std::ceil(size / std::clamp(room, 1.0, most_rows_per_rank))));
}

void give_labels_to_teams(const parallel::Teams& teams, Contacts& contacts) {
  if (teams.count() == 1) return;
  const parallel::Comm& across = teams.across();
  const std::vector<std::int64_t> starts = teams.all().gather(across.sum_before(count_of(contacts.labels)));
  const NodeMap of_all(teams.all());
  const NodeMap of_team(teams.own());
  for (Batch& batch : contacts.batches) {
    for (NodeId& id : batch.ends) {
      const std::size_t rank = of_all.rank_of(id);
      id = of_team.id(rank % static_cast<std::size_t>(teams.own().size()),
                      static_cast<std::size_t>(starts[rank]) + of_all.index(id));
    }
  }
  std::vector<std::string> labels;
  for (std::size_t i = 0; i < contacts.labels.size(); ++i) labels.emplace_back(contacts.labels[i]);
  contacts.labels = texts_of(across.join(labels));
}

std::vector<Batch> give_rows_to_teams(const parallel::Teams& teams,
                                      const std::function<std::vector<Batch>(int team)>& rows_for) {
  std::vector<Batch> own = rows_for(teams.index());
  for (int by = 1; by < teams.count(); ++by) {
    std::vector<Batch> sent = rows_for((teams.index() + by) % teams.count());
    runtime::in_lockstep(teams.all(), sent.size(), [&](std::size_t k) {
      Batch batch = k < sent.size() ? std::move(sent[k]) : Batch{};
      rotate_ranks(teams.across(), by, batch);
      if (batch.size() > 0) own.push_back(std::move(batch));
    });
  }
  return own;
}

Contacts copy_to_teams(const parallel::Teams& teams, Contacts contacts) {
  if (teams.count() == 1) return contacts;
  give_labels_to_teams(teams, contacts);
  contacts.batches = give_rows_to_teams(teams, [&](int /*team*/) { return contacts.batches; });
  return contacts;
}

}  // namespace temporank::input
