
#include "temporank/contacts/generate.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Generate, GivesTheSameOnAnyRankCountAndInBothForms) {
  for (const auto kind : {GenerateOptions::Kind::phone, GenerateOptions::Kind::web}) {
    const Scratch folder;
    GenerateOptions options{kind, 500, 70'000};
    const auto write = [&](const Comm& comm, const std::string& name) {
      Output output(comm, folder.path(name));
      generate_text(comm, options, output);
    };
    write(world(), "all");
    if (world().root()) write(Comm(MPI_COMM_SELF), "one");
    EXPECT_TRUE(folder.read("all") == folder.read("one"));
    const Lines lines = lines_of(read_files({folder.path("all")}));
    EXPECT_EQ(count_of(lines), options.contacts);
    EXPECT_TRUE(lines == lines_of(generate_contacts(world(), options)));
    ++options.seed;
    write(world(), "other");
    EXPECT_FALSE(folder.read("all") == folder.read("other"));
  }
}

}  // namespace
}  // namespace temporank::test
