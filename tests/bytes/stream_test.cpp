#include <archive.h>
#include <archive_entry.h>

#include "support/support.hpp"
#include "temporank/bytes/stream.hpp"

namespace temporank::test {
namespace {

using Setter = int (*)(archive*);

std::string packed(Setter format, Setter filter, const std::map<std::string, std::string>& members) {
  std::string bytes(1U << 20U, '\0');
  std::size_t size = 0;
  const std::unique_ptr<archive, Setter> writer(archive_write_new(), archive_write_free);
  format(writer.get());
  filter(writer.get());
  archive_write_set_bytes_in_last_block(writer.get(), 1);
  archive_write_open_memory(writer.get(), bytes.data(), bytes.size(), &size);
  for (const auto& [name, content] : members) {
    const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                         archive_entry_free);
    archive_entry_set_pathname(entry.get(), name.c_str());
    archive_entry_set_filetype(entry.get(), AE_IFREG);
    archive_entry_set_size(entry.get(), count_of(content));
    archive_write_header(writer.get(), entry.get());
    archive_write_data(writer.get(), content.data(), content.size());
  }
  archive_write_close(writer.get());
  return bytes.substr(0, size);
}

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
