
#include "temporank/cli/command.hpp"
#include "support/support.hpp"
#include "temporank/cli/process.hpp"

namespace temporank::test {
namespace {

TEST(Command, RefusesBadUsageByName) {
  const Scratch folder;
  folder.write("in", "0 a b\n");
  for (const auto& [line, word] :
       std::map<std::string, std::string>{{"", "no command"},
                                          {"rnak", "no command"},
                                          {"rank --window 1", "no input"},
                                          {"rank @in", "temporank inspect"},
                                          {"rank @in --window 0", "--window"},
                                          {"rank @in --window 1 -q 1", "-q"},
                                          {"rank @in --window 1 -q nan", "-q"},
                                          {"rank @in --window 1 --solver lu", "gmres"},
                                          {"rank @in --window 1 --wnidow 2", "--wnidow"},
                                          {"rank @in --window 1 -q 0.1,0.2 -o @r.h5", "{q}"},
                                          {"rank @in --window 1h,2h -o @r.h5", "{window}"},
                                          {"rank @in --window 1h,,2h", "--window"},
                                          {"rank @in --window 1.5mo", "whole months"},
                                          {"rank @in --window 1 --null times", "--shuffles"},
                                          {"rank @in --window 1 --sort-by z", "--shuffles"},
                                          {"rank @in --window 1 -o @in", "input"},
                                          {"rank @in --window 1 -o @r.h5 --csv @r.h5", "two outputs"},
                                          {"rank @in --window 1 -o @no/r.h5", "cannot write"},
                                          {"export @in", "HDF5"}}) {
    const Outcome outcome = run(folder, line);
    EXPECT_EQ(outcome.status, Exit::bad_input) << line;
    EXPECT_THAT(outcome.err, HasSubstr(word)) << line;
    EXPECT_EQ(std::ranges::count(outcome.err, '\n'), 1) << outcome.err;
  }
  EXPECT_THAT(folder.names(), ElementsAre("in"));
}

TEST(Command, TheCommandLineWinsOverAConfigFile) {
  const Scratch folder;
  const std::string config = folder.write(
      "c.toml", "files = ['a b']\nwindow = '1h'\nq = [0.1, 0.9]\ndirected = true\nmax_cycles = 7\ntop = 3\n");
  const cli::Command command = cli::parse_command({"rank", "--config", config, "--top", "4"});
  EXPECT_THAT(command.settings.files, ElementsAre("a b"));
  EXPECT_THAT(command.settings.q, ElementsAre(0.1, 0.9));
  EXPECT_TRUE(command.settings.network.directed);
  EXPECT_EQ(command.settings.ranking.solve.max_cycles, 7);
  EXPECT_EQ(command.settings.top, 4);
  folder.write("c.toml", "q = 0.5\nwidnow = 1\n");
  EXPECT_THAT(run(folder, "rank x --config @c.toml").err, AllOf(HasSubstr("line 2"), HasSubstr("widnow")));
}

TEST(Command, PetscOptionsAreTakenOut) {
  std::vector<std::string> arguments{"rank", "-log_view", "/dev/null", "-ksp_gmres_restart", "5", "--from",
                                     "-3",   "-q",        "0.5"};
  EXPECT_THAT(cli::take_petsc_options(arguments), ElementsAre("-log_view", "-ksp_gmres_restart", "5"));
  EXPECT_THAT(arguments, ElementsAre("rank", "/dev/null", "--from", "-3", "-q", "0.5"));
}

}  // namespace
}  // namespace temporank::test
