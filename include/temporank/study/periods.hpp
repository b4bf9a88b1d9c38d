// Cuts a study into periods, and compares the rankings of consecutive ones.
//
// Periods are cut as windows are. Each is ranked alone, from a copy of its own rows, as --from and --until
// would rank it. If the input is in order of time, finding those rows costs nothing for the others.
#pragma once

#include "temporank/study/settings.hpp"

namespace temporank::study {

struct Period {
  std::int64_t number;  // from 1
  Time start;           // for snapshot files, the number of its first one, from 1, in seconds
  network::WindowOptions windows;

  /// Such as "period 2, from 2024-02-01T00:00:00Z".
  std::string name(const input::Contacts& contacts) const;
};

/// Returns the periods of `settings`, within the times of `windows`. The rows must be instants or intervals.
/// Collective.
std::vector<Period> cut_into_periods(const parallel::Comm& comm, const Settings& settings,
                                     const input::Contacts& contacts, const network::WindowOptions& windows);

/// Returns the contacts of the period. `described` are all contacts without rows, and `rows` are those within
/// the period. Not collective.
input::Contacts contacts_of(const Period& period, input::Contacts described, std::vector<input::Batch> rows);

/// Follows the rankings of one window and q through the periods. It keeps the last one. All methods are
/// collective.
class PeriodSeries {
 public:
  /// Compares a ranking with the one before, and returns their agreement, or NaN if that is unknown.
  double add(const Period& period, const scores::NamedScores& scores, const scores::RankingOptions& options);
  /// Notes how well each period agrees with the one before, and who has risen and fallen. It warns if that is
  /// noise. `name` tells the series from others, and may be empty.
  void summarise(const std::string& name, const scores::RankingOptions& options,
                 runtime::Report& report) const;

 private:
  Texts _labels;
  Buffer<double> _keys;
  std::vector<parallel::Ranked> _leaders;
  std::int64_t _number = 0;  // of that last period
  std::vector<std::string> _lines;
  std::vector<double> _agreements;
  std::vector<double> _leaders_kept;  // as shares
};

}  // namespace temporank::study
