
#include "temporank/output/score_table.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

std::string field_of(std::string_view label) {
  std::string text;
  output::append_label(text, label);
  return text;
}

TEST(Csv, FormulasStayText) {
  for (const std::string label : {"=1+1", "@SUM(A1)", "+1+1", "-A1"}) EXPECT_EQ(field_of(label), "'" + label);
  for (const char* label : {"+7", "-3", "-1.5e3", "a=b", "-"}) EXPECT_EQ(field_of(label), label);
  EXPECT_EQ(field_of("a;=1 \"x\""), "\"a;=1 \"\"x\"\"\"");
}

TEST(Csv, IsBestFirstWithTiesByLabelAndAllDigits) {
  const Scratch folder;
  const std::vector<std::pair<std::string, double>> all{
      {"b", 0.1}, {"c", 1.0 / 3}, {"a", 0.1}, {"d", 1e-300}};
  Texts labels;
  std::vector<double> scores;
  for (std::size_t k = world().rank(); k < all.size(); k += world().size()) {
    labels.push_back(all[k].first);
    scores.push_back(all[k].second);
  }
  storage::TextOutput output(world(), folder.path("out"));
  output::write_csv(output::sort_scores(world(), labels, {{{"x"}, scores}}, scores, 3), output);
  output.publish();
  EXPECT_EQ(folder.read("out"), "rank,node,x\n1,c,0.3333333333333333\n2,a,0.1\n3,b,0.1\n");
}

}  // namespace
}  // namespace temporank::test
