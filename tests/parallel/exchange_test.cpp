
#include "temporank/parallel/exchange.hpp"
#include "support/support.hpp"
#include "temporank/runtime/memory.hpp"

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
  const auto text_of = [](std::size_t value) { return value % 5 == 0 ? "" : std::to_string(value); };
  Texts texts;
  for (const std::size_t value : arrived) texts.push_back(text_of(value));
  texts = router.reply(texts);
  const Buffer<std::size_t> answers = router.reply(std::move(arrived));
  ASSERT_EQ(texts.size(), count);
  for (std::size_t k = 0; k < count; ++k) {
    EXPECT_EQ(answers[k], item(k) + 1);
    EXPECT_EQ(texts[k], text_of(item(k) + 1));
  }
}

TEST(Exchange, SendsItemsThereAndAnswersBack) {
  route_and_reply();
}

TEST(Exchange, SplitsMessagesAtTheBound) {
  const SmallMessages bound;
  route_and_reply();
}

TEST(Exchange, RelaysChangeNothing) {
  const Relays relays;
  route_and_reply();
  const SmallMessages bound;
  route_and_reply();
}

TEST(Comm, PicksTheTextOfTheLowestRankWithTheHighestPriority) {
  const int rank = world().rank();
  EXPECT_EQ(world().pick(std::to_string(rank), std::min(rank, 1)), world().size() > 1 ? "1" : "0");
}

TEST(Exchange, AFailureOnTheLastRankReachesAll) {
  const auto fail_on_last = [] {
    if (world().rank() == world().size() - 1) reject("only here");
  };
  EXPECT_EQ(refusal([&] { world().agree(fail_on_last); }), "only here");
}

TEST(Exchange, MovesMoreBytesThanAnIntCanCount) {
  constexpr std::size_t bytes = (std::size_t{1} << 31U) + 12'345;
  constexpr std::size_t stride = 50'000'017;
  const parallel::Comm comm = world();
  if (comm.any(runtime::available_memory(comm) * comm.size() < 2.0 * bytes))
    GTEST_SKIP() << "it needs 4 GB of memory";
  // The first rank sends to the last. Only the marked pages of its buffer take memory.
  parallel::Counts sent(comm.size(), 0);
  sent.back() = comm.root() ? bytes : 0;
  const parallel::Counts received = parallel::transpose(comm, sent);
  const auto zeros = [](std::size_t count) {
    return std::unique_ptr<char, decltype(&std::free)>(static_cast<char*>(std::calloc(count + 1, 1)),
                                                       std::free);
  };
  const auto out = zeros(sent.back());
  const auto in = zeros(received[0]);
  for (std::size_t k = 0; k * stride < sent.back(); ++k)
    out.get()[bytes - 1 - k * stride] = static_cast<char>(k + 1);
  parallel::exchange_bytes(comm, out.get(), sent, in.get(), received, 1);
  EXPECT_EQ(comm.sum(received[0]), bytes);
  for (std::size_t k = 0; k * stride < received[0]; ++k) EXPECT_EQ(in.get()[bytes - 1 - k * stride], k + 1);
}

TEST(Comm, SumsAndSharesHave64Bits) {
  const std::int64_t large = std::int64_t{1} << 61U;
  EXPECT_EQ(world().sum_before(large), large * world().rank());
  EXPECT_EQ(world().share_start(large + 1, world().size()), large + 1);
}

}  // namespace
}  // namespace temporank::test
