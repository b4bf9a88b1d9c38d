#include <fmt/ranges.h>

#include <fmt/ranges.h>
#include <rapidcheck.h>

#include <random>
#include <set>

#include "support/support.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/detect/layout.hpp"

namespace temporank::test {
namespace {

/// Seeded calls among 30 phones, with columns that may be taken for the time or for a node. Each has a name
/// to ask for it by.
std::map<std::string, input::Cells> call_columns(std::uint64_t seed, int rows = 300) {
  std::mt19937_64 random(seed);
  std::map<std::string, input::Cells> columns;
  std::int64_t time = 1'709'510'400;
  for (int k = 0; k < rows; ++k) {
    time += static_cast<std::int64_t>(random() % 6000) + 1;
    const auto a = random() % 30;
    const auto b = (a + 1 + random() % 29) % 30;
    const std::string date = time_text(Time{time} * one_second, {one_second, true});
    const auto add = [&](const char* name, const auto& value) {
      columns[name].push_back(fmt::format("{}", value));
    };
    add("unix", time);
    add("iso", date);
    add("step", (time - 1'709'510'400) / 600);
    add("a", a + 1);
    add("b", b + 1);
    add("phone a", 4'915'550'100 + 7 * a);
    add("phone b", 4'915'550'100 + 7 * b);
    add("name a", fmt::format("person{}", a));
    add("name b", fmt::format("person{}", b));
    add("town a", fmt::format("town{}", a % 7));
    add("town b", fmt::format("town{}", b % 7));
    add("row", k + 1);
    add("count", 1 + random() % 4 * (random() % 9));
    add("weekday", time / 86'400 % 7);
    add("code a", 1 + random() % 2);
    add("code b", 1 + random() % 3);
    add("constant", "voice");
    add("minutes", fmt::format("{:.1f}", static_cast<double>(random() % 300) / 10));
    add("seconds", 1 + random() % 900);
    add("day", (time - 1'709'510'400) / 86'400);
    add("date", date.substr(0, 10));
    add("hour", time / 3600 % 24);
    add("clock", date.substr(11, 8));
    add("later", time + static_cast<std::int64_t>(random() % 9000));
    add("earlier", 1'400'000'000 + a * a * 100'003);
  }
  return columns;
}

std::string table_text(std::uint64_t seed, const std::vector<std::string>& wanted, const std::string& header,
                       const char* separator = ",") {
  std::map<std::string, input::Cells> columns = call_columns(seed);
  std::string text = header.empty() ? "" : header + "\n";
  for (std::size_t k = 0; k < columns["a"].size(); ++k) {
    for (std::size_t c = 0; c < wanted.size(); ++c)
      text += columns.at(wanted[c])[k] + (c + 1 < wanted.size() ? separator : "\n");
  }
  return text;
}

/// The layout, or else the refusal as its only warning and with no time.
input::Layout layout_of(std::string text, const input::ReadOptions& options = {}) {
  const std::size_t size = text.size();
  text.append(input::text_padding, '\0');
  try {
    input::Layout layout =
        input::choose_layout(input::take_sample({text.data(), size}, true, options), options);
    for (std::string& warning : layout.warnings) warning = spelled(warning);
    return layout;
  } catch (const Failure& failure) {
    input::Layout refused;
    refused.warnings = {std::string("refused: ") + failure.what()};
    return refused;
  }
}

std::string said_of(const std::vector<std::string>& wanted, const std::string& header) {
  const input::Layout layout = layout_of(table_text(1, wanted, header));
  return fmt::format("{}{}", fmt::join(layout.warnings, "\n"), spelled(layout.unused_time_of_day));
}

TEST(Doubts, ShuffledRenamedColumnsAmongDecoysAreRightOrRefused) {
  int read = 0;
  int tried = 0;
  const auto check = [&](std::uint32_t seed) {
    std::mt19937_64 random(seed);
    const auto pick = [&](std::vector<std::string> choices) { return choices[random() % choices.size()]; };
    const std::string time = pick({"unix", "iso", "step"});
    const std::string kind = pick({"", "phone ", "name "});
    // Each column comes with the name that it gets in half of the cases. A decoy's name is familiar, and
    // misleads.
    std::vector<std::pair<std::string, std::string>> columns{
        {time, "logged_time"}, {kind + "a", "sender"}, {kind + "b", "addressee"}};
    const std::vector<std::pair<std::string, std::string>> decoys{
        {"row", "step"},      {"count", "time_spent"},  {"weekday", "Day"},   {"constant", "source"},
        {"minutes", "mins"},  {"seconds", "secs"},      {"code a", "plan_a"}, {"code b", "plan_b"},
        {"town a", "origin"}, {"town b", "destination"}};
    const std::uint64_t rarity = 2U << (random() % 4);
    std::ranges::copy_if(decoys, std::back_inserter(columns),
                         [&](const auto& /*decoy*/) { return random() % rarity == 0; });
    std::ranges::shuffle(columns, random);
    std::vector<std::string> wanted;
    std::vector<std::string> names;
    for (const auto& [column, name] : columns) {
      wanted.push_back(column);
      names.push_back(random() % 2 == 0 ? name : fmt::format("feld{}", names.size()));
    }
    const std::string separator = pick({",", ";", "\t", "|", " "});
    const std::string text =
        table_text(seed, wanted, random() % 3 == 0 ? "" : fmt::format("{}", fmt::join(names, separator)),
                   separator.c_str());
    const input::Layout layout = layout_of(text);
    ++tried;
    RC_LOG() << text.substr(0, 300);
    if (layout.time.empty()) {
      RC_ASSERT(layout.warnings[0].find("--time") != std::string::npos ||
                layout.warnings[0].find("--target") != std::string::npos ||
                layout.warnings[0].find("--source") != std::string::npos);
      return;
    }
    ++read;
    RC_ASSERT(wanted[layout.time[0]] == time);
    RC_ASSERT((std::set{wanted[layout.source], wanted[layout.target]} == std::set{kind + "a", kind + "b"}));
  };
  EXPECT_TRUE(rc::check([&] { check(*rc::gen::resize(100, rc::gen::arbitrary<std::uint32_t>())); }));
  EXPECT_GT(6 * read, tried);
}

TEST(Doubts, CleanFilesDrawNoWord) {
  for (const auto& [wanted, header] : std::vector<std::pair<std::vector<std::string>, std::string>>{
           {{"unix", "a", "b"}, ""},
           {{"a", "b", "count", "unix"}, ""},
           {{"step", "a", "b", "town a", "town b"}, ""},
           {{"phone a", "phone b", "iso", "seconds", "code a"}, ""},
           {{"name a", "name b", "step"}, "Wer,Wen,Wann"},
           {{"a", "b", "iso"}, "user_id,friend_id,date"},
           {{"row", "unix", "a", "b", "seconds", "weekday"}, "id,timestamp,caller,callee,secs,weekday"},
           {{"unix", "a", "b", "name a", "name b", "earlier"},
            "time,source,target,source_name,target_name,joined"},
           {{"step", "day", "a", "b"}, "time,day,i,j"},
           {{"date", "clock", "a", "b"}, "date,time,from,to"}}) {
    EXPECT_EQ(said_of(wanted, header), "") << fmt::format("{}", fmt::join(wanted, ","));
  }
}

TEST(Doubts, TwoReadingsAreBothShown) {
  EXPECT_THAT(said_of({"code a", "code b", "phone a", "phone b", "iso"}, ""),
              AllOf(HasSubstr("refused"), HasSubstr("--source 3 --target 4 ('49"),
                    HasSubstr("--source 1 --target 2")));
  EXPECT_THAT(said_of({"name a", "town a", "name b", "town b", "iso"}, "Who,From,Whom,To,Date"),
              HasSubstr("refused: its nodes may be"));
  EXPECT_THAT(said_of({"a", "b", "weekday", "iso"}, "from,to,Day,Logged"),
              AllOf(HasSubstr("refused"), HasSubstr("--time 4"), HasSubstr("--time 3")));
  EXPECT_THAT(said_of({"day", "clock", "a", "b"}, ""), AllOf(HasSubstr("refused"), HasSubstr("--time")));
  EXPECT_THAT(said_of({"a", "b", "day", "hour"}, "i,j,Tag,time"),
              AllOf(HasSubstr("refused"), HasSubstr("--time 3,4")));
}

TEST(Doubts, AColumnThatCannotBeATimeOrANodeIsNamed) {
  EXPECT_THAT(said_of({"a", "b", "row"}, "source,target,edge"),
              AllOf(HasSubstr("refused"), HasSubstr("numbers the rows")));
  EXPECT_THAT(said_of({"a", "b", "count"}, "source,target,calls"), HasSubstr("may be a count"));
  for (const char* decoy : {"minutes", "seconds", "constant", "code a"})
    EXPECT_THAT(said_of({"iso", "name b", decoy}, "date,callee,x"),
                AllOf(HasSubstr("refused"), HasSubstr("--source-from-file --target 2")))
        << decoy;
}

TEST(Doubts, WhatChangesTheAnswerInSilenceDrawsAWarning) {
  EXPECT_THAT(said_of({"a", "b", "unix"}, "reader,book,timestamp"), HasSubstr("--bipartite"));
  EXPECT_THAT(said_of({"unix", "later", "a", "b"}, "time,bis,from,to"), HasSubstr("--end 2"));
  EXPECT_THAT(layout_of("1 a b up\n2 a c up\n5 a b down\n").warnings, ElementsAre(HasSubstr("--event 4")));
}

TEST(Doubts, ADayWithoutItsHourSuitsOnlyWindowsOfWholeDays) {
  const Scratch folder;
  folder.write("in", table_text(1, {"a", "b", "date", "hour"}, "from,to,date,Stunde"));
  EXPECT_EQ(run(folder, "rank @in --window 2d -o @r.h5").status, Exit::done);
  EXPECT_THAT(run(folder, "rank @in --window 6h -o @r.h5").err, testing::ContainsRegex("error.*--time 3,4"));
  run(folder, "convert @in -o @c.h5");
  EXPECT_EQ(run(folder, "rank @c.h5 --window 6h -o @r.h5").status, Exit::bad_input);
}

TEST(Doubts, TimesOfDayMustNotStartAgainWithoutADate) {
  EXPECT_THAT(refusal([] {
                read_text(table_text(1, {"clock", "a", "b"}, "time,from,to"));
              }),
              HasSubstr("midnight"));
  std::string warnings;
  EXPECT_THAT(lines_of(read_text("00:01:00,a,b\n00:02:00,b,c\n", {}, &warnings)),
              ElementsAre("120 b c", "60 a b"));
  EXPECT_EQ(warnings, "");
}

TEST(Doubts, ClearNamesWinOverIdsOfRows) {
  EXPECT_THAT(
      said_of({"a", "b", "iso", "row", "seconds"}, "Sender,Receiver,Timestamp,Comment ID,Discussion ID"),
      Not(HasSubstr("refused")));
  EXPECT_EQ(
      said_of({"row", "iso", "name a", "name b"}, "ride_id,started_at,start_station_name,end_station_name"),
      "");
  EXPECT_EQ(said_of({"iso", "a", "b", "seconds"}, "time,x,y,__index_level_0__"), "");
}

TEST(Doubts, ACodeBetweenTwoColumnsOfOneRangeIsNoNode) {
  std::string text;
  for (std::uint64_t k = 0; k < 600; ++k)
    text += fmt::format("{}\t{}\t{}\t{}\n", mix(k, 1) % 200, mix(k, 2) % 40, mix(k, 3) % 200, k / 20 * 24);
  EXPECT_THAT(layout_of(text).warnings, ElementsAre(AllOf(HasSubstr("refused"), HasSubstr("--target 3"))));
}

}  // namespace
}  // namespace temporank::test
