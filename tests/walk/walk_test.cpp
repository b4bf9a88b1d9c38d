
#include "support/support.hpp"

namespace temporank::test {
namespace {

Values product(const Built& built, Mat matrix, const Values& x, decltype(MatMult)* multiply) {
  Buffer<double> in = built.own(x);
  Buffer<double> out(in.size());
  linalg::check(multiply(matrix, linalg::vector_over(world(), in), linalg::vector_over(world(), out)));
  return built.values(out);
}

void expect_the_reference(const Table& table, const Model& model, walk::MatrixForm form) {
  const Reference reference(table, model);
  const Built built(table, model, {}, form);
  Values x = reference.uniform();
  for (auto& [label, value] : x) value = unit_interval(hash_text(label)) - 0.3;
  Values back = x;
  for (std::int64_t t = reference.snapshots(); t-- > 0;) {
    const linalg::Matrix b = built.walk.snapshot_matrix(t);
    EXPECT_LT(apart(product(built, b, x, MatMultTranspose), reference.forward(x, t)), 1e-13);
    EXPECT_LT(apart(product(built, b, x, MatMult), reference.backward(x, t)), 1e-13);
    back = reference.backward(back, t);
  }
  const linalg::Matrix p = built.walk.cycle_matrix();
  EXPECT_LT(apart(product(built, p, x, MatMultTranspose), reference.cycle(x)), 1e-12);
  EXPECT_LT(apart(product(built, p, x, MatMult), back), 1e-12);
}

TEST(Walk, BothFormsEqualTheDenseMatrices) {
  for (const walk::MatrixForm form : {walk::MatrixForm::compact, walk::MatrixForm::aij}) {
    for (const Model& model :
         with_web_models({Model{0.3}, Model{0}, Model{0.8, true, 0.05}, Model{0.5, false, 0.2}})) {
      expect_the_reference({{0, "a", "b"}}, model, form);  // ranks without nodes
      expect_the_reference(random_table(1, 30, 60, 80), model,
                           form);                                     // pairs, empty snapshots, shared rounds
      expect_the_reference(random_table(2, 8, 300, 3), model, form);  // repeated links
      expect_the_reference(random_table(3, 20, 80, 6, 2000), model, form);  // weights
      expect_the_reference(random_table(5, 30, 60, 20, 4), model, form);    // weighted pairs
    }
  }
}

TEST(Walk, TinyMessagesChangeNothing) {
  const SmallMessages bound;
  expect_the_reference(random_table(4, 40, 400, 4, 5), {}, walk::MatrixForm::compact);
}

TEST(Walk, ExtremeStrengthsKeepTheirTransitions) {
  EXPECT_GT(walk::transition_of({0.5}, 5000).stay, 0);
  EXPECT_EQ(walk::transition_of({0}, 5000).stay, 0);
  EXPECT_DOUBLE_EQ(walk::transition_of({0.5}, 1e-20).move, std::log(2));
}

TEST(Walk, ByDefaultADirectedCycleHasPageRanksDamping) {
  Built built({{0, "a", "b"}, {6, "b", "c"}}, {0.5, true});
  const walk::Walk walk(built.network, built.steps, {}, built.report);
  EXPECT_NEAR(std::pow(1 - walk.teleport(), 7), 0.85, 1e-15);
}

TEST(Walk, StrengthSumsTheWeights) {
  const Table table{{0, "a", "b", 2}, {1, "a", "c", 0.5}, {1, "c", "a"}};
  const Built both(table);
  const Built outward(table, {0.5, true});
  EXPECT_EQ(both.values(walk::aggregate_strength(both.network, both.steps)),
            (Values{{"a", 3.5}, {"b", 2}, {"c", 1.5}}));
  EXPECT_EQ(outward.values(walk::aggregate_strength(outward.network, outward.steps)),
            (Values{{"a", 2.5}, {"b", 0}, {"c", 1}}));
}

}  // namespace
}  // namespace temporank::test
