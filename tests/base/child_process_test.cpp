#include "base/child_process.hpp"

#include <gtest/gtest.h>

#include <csignal>

#include "base/diagnostic.hpp"
#include "base/temporary_folder.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

TEST(ChildProcess, GetsItsFolderItsVariablesAndItsWordsUnchanged) {
  const TemporaryFolder folder;
  ChildProcess child({{"sh", "-c", R"(echo "$1" "$GIVEN" >&2; ls; exit 7)", "sh", "$(a b)"},
                      folder.path(),
                      {{"GIVEN", "x=1"}},
                      folder.path() / "log"});
  EXPECT_EQ(describe_exit(child.wait()), "exited with status 7");
  EXPECT_EQ(read_text(folder.path() / "log"), "$(a b) x=1\nlog\n");
}

TEST(ChildProcess, AMissingProgramIsBadInput) {
  EXPECT_THROW(ChildProcess({{"/no/such/program"}}), InputError);
}

TEST(ChildProcess, WaitingForOneLeavesTheOthersAlone) {
  ChildProcess quick({{"false"}});
  ChildProcess slow({{"sleep", "600"}});
  EXPECT_EQ(slow.wait_for(std::chrono::milliseconds(20)), std::nullopt);
  slow.send_signal(SIGTERM);
  EXPECT_EQ(describe_exit(slow.wait()), "was killed by SIGTERM");
  EXPECT_EQ(describe_exit(quick.wait()), "exited with status 1");
}

TEST(TemporaryFolder, IsPrivateAndGoesWithItsContent) {
  namespace fs = std::filesystem;
  const fs::path path = TemporaryFolder::unused_path();
  {
    const TemporaryFolder folder(path);
    EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_all);
    fs::create_directories(path / "a/b");
    EXPECT_THROW(TemporaryFolder{path}, RunError);
    EXPECT_TRUE(fs::exists(path / "a/b"));
  }
  EXPECT_FALSE(fs::exists(path));
}

}  // namespace
}  // namespace tandem
