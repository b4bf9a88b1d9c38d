
#include "temporank/parallel/exchange.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

void route_and_reply() {
  const parallel::Comm comm = world();
  const std::size_t count = comm.rank() == 1 ? 0 : 1000;
  const auto item = [&](std::size_t k) { return 7 * k + 100'000 * static_cast<std::size_t>(comm.rank()); };
  const parallel::Router router(comm, count, [&](std::size_t k) { return item(k) % comm.size(); });
  Buffer<std::size_t> arrived = router.send(item);
  EXPECT_EQ(comm.sum(arrived.size()), comm.sum(count));
  EXPECT_TRUE(std::is_sorted(arrived.begin(), arrived.end()));
  for (std::size_t& value : arrived) {
    EXPECT_EQ(value % comm.size(), comm.rank());
    ++value;
  }
  const Buffer<std::size_t> answers = router.reply(std::move(arrived));
  for (std::size_t k = 0; k < count; ++k) EXPECT_EQ(answers[k], item(k) + 1);
}

TEST(Exchange, CarriesItemsThereAndAnswersBack) {
  route_and_reply();
}

TEST(Exchange, SplitsMessagesAtTheBound) {
  const SmallMessages bound;
  route_and_reply();
}

TEST(Exchange, AFailureOnTheLastRankReachesAll) {
  const auto fail_on_last = [] {
    if (world().rank() == world().size() - 1) reject("only here");
  };
  EXPECT_EQ(refusal([&] { world().agree(fail_on_last); }), "only here");
}

TEST(Exchange, CountsPassTwoToThe31) {
  const std::int64_t large = std::int64_t{1} << 61U;
  EXPECT_EQ(world().sum_before(large), large * world().rank());
  EXPECT_EQ(world().share_start(large + 1, world().size()), large + 1);
}

}  // namespace
}  // namespace temporank::test
