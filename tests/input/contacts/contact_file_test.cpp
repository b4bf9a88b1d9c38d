
#include "temporank/input/contacts/contact_file.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

void convert(const input::Contacts& contacts, const std::string& path) {
  storage::Output output(world(), path);
  input::write_contact_file(world(), contacts, output);
}

TEST(ContactFile, LosesNothing) {
  const SmallMessages bound;
  input::ReadOptions intervals = by_position();
  intervals.end = "4";
  intervals.weight = "5";
  input::ReadOptions events = by_position();
  events.event = "4";
  for (const auto& [text, options] : std::vector<std::pair<std::string, input::ReadOptions>>{
           {text_of(random_table(1, 30, 200, 50)), by_position()},
           {"5 a b\n", by_position()},
           {"-0.000000001 a Zoë\n99999999999999 b c\n", by_position()},
           {"1 a b 2.5 0.1\n2 b c 9 1\n", intervals},
           {"1 a b up\n2 a b down\n", events}}) {
    const Scratch folder;
    const input::Contacts contacts = read_text(text, options);
    convert(contacts, folder.path("c.h5"));
    const input::Contacts again = read_files({folder.path("c.h5")});
    EXPECT_EQ(lines_of(again), lines_of(contacts));
    EXPECT_EQ(again.kind, contacts.kind);
  }
}

TEST(ContactFile, NoticesDamage) {
  const Scratch folder;
  convert(read_text("1 alpha beta\n2 beta gamma\n"), folder.path("c.h5"));
  std::string bytes = folder.read("c.h5");
  EXPECT_THAT(refusal([&] { read_files({folder.write("cut.h5", bytes.substr(0, bytes.size() / 2))}); }),
              HasSubstr("truncated"));
  bytes[bytes.find("gamma")] = 'G';
  EXPECT_THAT(refusal([&] { read_files({folder.write("bad.h5", bytes)}); }), HasSubstr("checksum"));
}

}  // namespace
}  // namespace temporank::test
