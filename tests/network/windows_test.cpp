
#include "temporank/network/windows.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The snapshot of each contact, and then r.
std::vector<std::int64_t> snapshots_of(const std::string& text, const network::WindowOptions& options,
                                       const input::ReadOptions& columns = by_position()) {
  input::Contacts contacts = read_text(text, columns);
  runtime::Report report(world(), runtime::Report::Level::silent);
  if (contacts.kind == input::RowKind::events) network::pair_events(world(), contacts, false, report);
  const network::Windowed windowed = network::cut_into_windows(world(), contacts, options);
  std::vector<std::int64_t> found;
  for (const network::ContactBlock& block : windowed.blocks) {
    block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      found.insert(found.end(), end - begin, snapshot);
    });
  }
  found = world().join(found);
  std::ranges::sort(found);
  found.push_back(windowed.windows.count);
  return found;
}

network::WindowOptions windows_of(Time width, std::optional<Time> from = {}, std::optional<Time> until = {}) {
  return {width, from, until};
}

TEST(Windows, EdgesAreExact) {
  EXPECT_THAT(snapshots_of("0 a b\n0.299999999 a b\n0.3 a b\n", windows_of(one_second / 10)),
              ElementsAre(0, 2, 3, 4));
}

TEST(Windows, FromAndUntilFixTheirCount) {
  EXPECT_THAT(snapshots_of("-9 a b\n1 a b\n6.5 a b\n7 a b\n",
                           windows_of(2 * one_second, -2 * one_second, 7 * one_second)),
              ElementsAre(1, 4, 5));
  EXPECT_THAT(refusal([] { snapshots_of("1 a b\n", windows_of(one_second, 5 * one_second)); }),
              HasSubstr("no contact lies"));
}

TEST(Windows, CalendarOnesStartWithTheMonthOrTheYear) {
  const std::string rows =
      "1969-11-30T23:59:59Z a b\n1969-12-01T00:00:00Z a b\n1972-02-29T12:00:00Z a "
      "b\n1972-03-01T00:30:00+01:00 a b\n";
  const auto calendar = [](const char* text, std::optional<Time> from = {}) {
    const CalendarSpan span = parse_calendar_span(text).value();
    return network::WindowOptions{span.months * mean_month, from, {}, span};
  };
  EXPECT_THAT(snapshots_of(rows, calendar("1mo")), ElementsAre(0, 1, 27, 27, 28));
  EXPECT_THAT(snapshots_of(rows, calendar("12mo")), ElementsAre(0, 0, 2, 2, 3));
  EXPECT_THAT(snapshots_of(rows, calendar("1y")), ElementsAre(0, 0, 3, 3, 4));
  EXPECT_THAT(snapshots_of(rows, calendar("1y", -Time{one_day})), ElementsAre(3, 3, 4));
  EXPECT_THAT(refusal([&] { snapshots_of("1700000000000 a b\n", calendar("1mo")); }),
              HasSubstr("--time-unit"));
}

TEST(Windows, EmptyOnesCostNothing) {
  EXPECT_THAT(snapshots_of("0 a b\n1e15 a b\n", windows_of(one_second)), ElementsAre(0, 1e15, 1e15 + 1));
}

TEST(Windows, AnIntervalCountsOnceInEachThatItOverlaps) {
  input::ReadOptions columns = by_position();
  columns.duration = "4";
  EXPECT_THAT(snapshots_of("0 a b 2\n3.5 a c 1\n7 b c 0\n", windows_of(one_second), columns),
              ElementsAre(0, 1, 3, 4, 7, 8));
  EXPECT_THAT(refusal([&] { snapshots_of("0 a b 1e14\n", windows_of(one_second), columns); }),
              HasSubstr("widen --window"));
}

TEST(Windows, ALinkLastsFromItsAdditionToItsRemovalOrTheEnd) {
  input::ReadOptions columns = by_position();
  columns.event = "4";
  EXPECT_THAT(snapshots_of("2 b a -1\n0 a b +1\n1 a b +1\n3 a c +1\n5 x y -1\n4 b c +1\n6 b c -1\n",
                           windows_of(one_second), columns),
              ElementsAre(0, 1, 3, 4, 4, 5, 5, 6));
}

}  // namespace
}  // namespace temporank::test
