#include "engine/launch/scratch_folder.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <random>

#include "base/diagnostic.hpp"

namespace tandem {

ScratchFolder::ScratchFolder() {
  // A socket's path has room for about a hundred bytes.
  const char* preferred = std::getenv("TMPDIR");
  std::error_code ignored;
  const bool usable = preferred != nullptr && preferred[0] == '/' && std::strlen(preferred) < 76 &&
                      std::filesystem::is_directory(preferred, ignored) &&
                      ::access(preferred, W_OK | X_OK) == 0;
  std::random_device random;
  path_ = fmt::format("{}/tandem-{:08x}{:08x}", usable ? preferred : "/tmp", random(), random());
}

void ScratchFolder::make() const {
  if (::mkdir(path_.c_str(), S_IRWXU) != 0) {
    throw RunError(fmt::format("cannot make the folder {}: {}", path_, std::strerror(errno)));
  }
}

void ScratchFolder::remove() const {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace tandem
