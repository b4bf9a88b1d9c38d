#include "temporank/input/contacts/team_contacts.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(TeamContacts, OnlyManyRunsOfASmallNetworkAreSharedOut) {
  input::Contacts contacts = read_text(text_of(small_table()), by_position());
  EXPECT_EQ(input::most_teams(world(), contacts, 100'000, 99), world().size());
  EXPECT_EQ(input::most_teams(world(), contacts, 600'000, 2), std::min(2, world().size()));
  EXPECT_EQ(input::most_teams(world(), contacts, 1000, 99), 1);
  EXPECT_LE(input::most_teams(world(), contacts, 3'000'000, 99), 1);
  contacts.kind = input::RowKind::intervals;
  EXPECT_EQ(input::most_teams(world(), contacts, 100'000, 99), 1);
}

}  // namespace
}  // namespace temporank::test
