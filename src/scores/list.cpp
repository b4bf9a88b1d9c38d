// The one list of analyses. Each line names a function of this folder that returns an `Analysis`.
//
// Users' scripts may count on the order of the columns, so an analysis with new ones goes after all others
// that have any. One that uses the column `sort_by` goes after all that may compute it.
#include "temporank/scores/ranking.hpp"

/// Declares the function, so that its file needs no header, and appends what it returns.
#define TEMPORANK_ANALYSIS(function) \
  extern Analysis function();        \
  list.push_back(function())

namespace temporank::scores {

std::vector<Analysis> listed_analyses() {
  std::vector<Analysis> list;
  TEMPORANK_ANALYSIS(temporank_analysis);
  TEMPORANK_ANALYSIS(in_strength_analysis);
  TEMPORANK_ANALYSIS(right_moment_analysis);
  TEMPORANK_ANALYSIS(component_analysis);
  TEMPORANK_ANALYSIS(arrivals_analysis);
  TEMPORANK_ANALYSIS(pagerank_analysis);
  TEMPORANK_ANALYSIS(gap_analysis);
  TEMPORANK_ANALYSIS(agreement_analysis);
  TEMPORANK_ANALYSIS(null_model_analysis);
  TEMPORANK_ANALYSIS(activity_analysis);
  TEMPORANK_ANALYSIS(final_analysis);
  TEMPORANK_ANALYSIS(resamples_analysis);
  TEMPORANK_ANALYSIS(explain_analysis);
  TEMPORANK_ANALYSIS(groups_analysis);
  TEMPORANK_ANALYSIS(reliability_analysis);
  return list;
}

const std::vector<Analysis>& analyses() {
  static const std::vector<Analysis> list = listed_analyses();
  return list;
}

}  // namespace temporank::scores
