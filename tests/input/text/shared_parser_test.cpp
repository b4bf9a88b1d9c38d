#include "temporank/input/text/shared_parser.hpp"

#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

/// About 2.5 MB, so that several rounds follow the megabyte that the reader parses alone. Long remarks keep
/// the rows few.
std::string long_table(const std::function<std::string(int)>& remark) {
  std::string text = "time,source,target,remark\n";
  for (int k = 0; k < 10'000; ++k)
    text += fmt::format("{},n{},n{},{}\r\n", k, k % 7, k % 11, remark(k) + std::string(k % 2 * 480, 'x'));
  return text;
}

TEST(SharedParser, HelpersParseWhatOneRankUnpacks) {
  const Scratch folder;
  const std::vector<input::Input> inputs{
      {.path = folder.write("in", gzipped(long_table([](int) { return ""; }))),
       .kind = input::Input::Kind::encoded}};
  const input::ReadOptions options;
  const std::string start = long_table([](int) { return ""; }) + std::string(input::text_padding, '\0');
  const input::Layout layout =
      input::choose_layout(input::sample_named("in", {start.data(), 100'000}, false, options), options);
  input::ParsedRows rows(layout.clock.unit);
  input::PartReader reader(inputs, input::assign_parts(world(), inputs), options, layout, {}, rows);
  input::SharedParser shared(world(), reader, rows);
  std::int64_t own = 0;
  while (world().any(!reader.done())) {
    if (!shared.parse(!reader.done())) reader.read(1000);
    own += count_of(rows.time.finish());
    rows.labels.clear();
  }
  EXPECT_EQ(world().sum(own + reader.row_counts().dropped.self_contacts), 10'000);
  EXPECT_GT(own, world().root() && world().size() > 1 ? 0 : 3000);
}

TEST(SharedParser, LineBreaksInQuotesAndFiltersGiveWhatThePlainFileGives) {
  input::ReadOptions options;
  options.exclude = {"n3"};
  options.quotes = true;
  // Only some stretches have quotes, so rounds that are accepted and dropped follow each other.
  std::string text = long_table([](int) { return ""; });
  for (int k = 0; k < 3000; ++k)
    text += fmt::format("{},a,b,\"{}\n5,c,d,\"\n", k, std::string(k % 2 * 900, 'y'));
  text += long_table([](int k) { return std::to_string(k); });
  const input::Contacts plain = read_text(text, options);
  const input::Contacts shared = read_text(gzipped(text), options);
  EXPECT_EQ(lines_of(shared), lines_of(plain));
  EXPECT_EQ(shared.dropped.excluded, plain.dropped.excluded);
  EXPECT_EQ(shared.dropped.self_contacts, plain.dropped.self_contacts);
}

TEST(SharedParser, TheFirstBadRowHasItsLine) {
  const std::string good = long_table([](int) { return ""; });
  const std::string text = gzipped(good + good + "x7,a,b,\n" + good + "1,a\n" + good);
  EXPECT_THAT(refusal([&] { read_text(text); }), HasSubstr("line 20003, column 1"));
  input::ReadOptions options;
  options.skip_bad_rows = true;
  std::string warnings;
  const input::Contacts contacts = read_text(text, options, &warnings);
  EXPECT_EQ(input::count_rows(world(), contacts) + contacts.dropped.self_contacts, 40'000);
  EXPECT_THAT(warnings, AllOf(HasSubstr("2 bad rows"), HasSubstr("line 20003")));
}

TEST(SharedParser, EachMemberFollowsItsOwnHeader) {
  const std::string first = long_table([](int) { return ""; });
  std::string second = first;
  second.replace(0, 18, "time,target,source");
  const Scratch folder;
  EXPECT_EQ(lines_of(read_text(packed(archive_write_set_format_ustar, archive_write_add_filter_gzip,
                                      {{"a.csv", first}, {"b.csv", second}}))),
            lines_of(read_files({folder.write("a.csv", first), folder.write("b.csv", second)})));
}

}  // namespace
}  // namespace temporank::test
