#include "temporank/input/bytes/stream.hpp"
#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

std::vector<std::string> all_packings(const std::string& text) {
  std::vector<std::string> all;
  for (const Setter filter :
       {archive_write_add_filter_gzip, archive_write_add_filter_bzip2, archive_write_add_filter_xz,
        archive_write_add_filter_zstd, archive_write_add_filter_lz4}) {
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

TEST(Stream, EveryFrameIsReadAndADamagedOneIsRefused) {
  const std::vector<std::string> first = all_packings("1 a b\n");
  const std::vector<std::string> later = all_packings("2 b c\n");
  for (std::size_t k = 0; k < 5; ++k) {
    EXPECT_THAT(lines_of(read_text(first[k] + later[k] + std::string(512, '\0'))),
                ElementsAre("1 a b", "2 b c"))
        << k;
    for (const std::string& rest :
         {"x" + later[k].substr(1), later[k].substr(0, 2), later[k].substr(0, later[k].size() - 5)})
      EXPECT_THAT(refusal([&] { read_text(first[k] + rest); }), HasSubstr("damaged")) << k;
  }
}

TEST(Stream, TakesTheLargeWindowOfZstd) {
  // A frame with a window of 2^30 bytes, whose one block is stored as it is.
  EXPECT_THAT(lines_of(read_text(std::string("\x28\xB5\x2F\xFD\x00\xA0\x31\x00\x00"
                                             "1 a b\n",
                                             15))),
              ElementsAre("1 a b"));
}

TEST(Stream, AnArchiveLosesNoMember) {
  const std::map<std::string, std::string> members{
      {std::string(100, 'a'), "1 a b\n"}, {"b", "2 b c\n"}, {"c", "3 c d\n"}};
  std::string zip = packed(archive_write_set_format_zip, archive_write_add_filter_none, members);
  const std::string tar = packed(archive_write_set_format_ustar, archive_write_add_filter_none, members);
  EXPECT_EQ(lines_of(read_text(zip)).size(), 3);
  EXPECT_EQ(lines_of(read_text(tar + tar)).size(), 6);
  const auto expect_refused = [](const std::string& bytes) {
    EXPECT_THAT(refusal([&] { read_text(bytes); }), HasSubstr("truncated or damaged"));
  };
  expect_refused(tar.substr(0, 2048));
  expect_refused(tar.substr(0, 1024) + std::string(512, '\0') + tar.substr(1536));
  expect_refused(zip.substr(0, zip.find("PK\3\4", 4)));
  zip[zip.find("PK\3\4", 4)] = 'x';
  expect_refused(zip);
}

TEST(Stream, AHardLinkHasTheRowsOfItsTarget) {
  const auto tar = [](const std::string& target) {
    return packed(archive_write_set_format_ustar, archive_write_add_filter_gzip,
                  {{"a", gzipped("1 a b\n")}, {"b", hard_link_to + target}, {"c", "2 b c\n"}});
  };
  EXPECT_THAT(lines_of(read_text(tar("a"))), ElementsAre("1 a b", "1 a b", "2 b c"));
  EXPECT_THAT(refusal([&] { read_text(tar("gone")); }), HasSubstr("hard link"));
}

TEST(Stream, ReadsManyFilesOnAllRanks) {
  const Scratch folder;
  std::vector<std::string> paths;
  for (const std::string& bytes : all_packings("1 a b\n2 b c\n"))
    paths.push_back(folder.write(std::to_string(paths.size()), bytes));
  EXPECT_EQ(input::count_rows(world(), read_files(paths)), 2 * count_of(paths));
}

TEST(Stream, RefusesAGzipFileWhoseDamageShowsOnlyAtItsEnd) {
  const std::array<unsigned char, 35> file{0x1f, 0x8b, 8,    0,    0,    0,    0,    0,    0,
                                           3,    0x33, 0x50, 0x48, 0x54, 0x48, 0x52, 0x30, 0x54,
                                           0xd8, 0x2d, 0xe0, 0x32, 0x84, 0x32, 0x53, 0xf2, 0xcb,
                                           0xf3, 0xb8, 0,    0x89, 0x6b, 0xc6, 0x39, 0x18};
  const std::string bytes = std::string(file.begin(), file.end()) + std::string(3, '\0');
  EXPECT_THAT(refusal([&] { read_text(bytes); }), HasSubstr("damaged"));
}

}  // namespace
}  // namespace temporank::test
