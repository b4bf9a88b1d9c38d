#include "temporank/bytes/stream.hpp"
#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

std::vector<std::string> all_packings(const std::string& text) {
  std::vector<std::string> all;
  for (const Setter filter : {archive_write_add_filter_gzip, archive_write_add_filter_bzip2,
                              archive_write_add_filter_xz, archive_write_add_filter_zstd}) {
    all.push_back(packed(archive_write_set_format_raw, filter, {{"data", text}}));
  }
  const std::map<std::string, std::string> members{{"set/README", "about"}, {"set/edges", text}};
  all.push_back(packed(archive_write_set_format_zip, archive_write_add_filter_none, members));
  all.push_back(packed(archive_write_set_format_ustar, archive_write_add_filter_none, members));
  all.push_back(packed(archive_write_set_format_ustar, archive_write_add_filter_bzip2, members));
  return all;
}

TEST(Stream, UnpacksByContent) {
  const std::string text = text_of(random_table(1, 50, 2000, 100));
  const Lines expected = lines_of(read_text(text, by_position()));
  for (const std::string& bytes : all_packings(text))
    EXPECT_EQ(lines_of(read_text(bytes, by_position())), expected);
}

TEST(Stream, RefusesWhatIsCutShort) {
  for (const std::string& bytes : all_packings(text_of(random_table(1, 50, 2000, 100)))) {
    EXPECT_THAT(refusal([&] { read_text(bytes.substr(0, bytes.size() * 2 / 3), by_position()); }),
                HasSubstr("truncated"));
  }
}

TEST(Stream, ChecksGzipAndReadsAllItsMembers) {
  std::string bytes = all_packings("1 a b\n")[0];
  EXPECT_THAT(lines_of(read_text(bytes + all_packings("2 b c\n")[0])), ElementsAre("1 a b", "2 b c"));
  bytes[bytes.size() - 6] ^= 1;
  EXPECT_THAT(refusal([&] { read_text(bytes); }), HasSubstr("damaged"));
}

TEST(Stream, ReadsManyFilesOnAllRanks) {
  const Scratch folder;
  std::vector<std::string> paths;
  for (const std::string& bytes : all_packings("1 a b\n2 b c\n"))
    paths.push_back(folder.write(std::to_string(paths.size()), bytes));
  EXPECT_EQ(contacts::count_rows(world(), read_files(paths)), 2 * count_of(paths));
}

}  // namespace
}  // namespace temporank::test
