#include "base/temporary_folder.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <random>

#include "base/diagnostic.hpp"

namespace tandem {

std::filesystem::path TemporaryFolder::unused_path(std::size_t longest) {
  std::random_device random;
  const std::string name = fmt::format("tandem-{:08x}{:08x}", random(), random());
  const char* const preferred = std::getenv("TMPDIR");
  std::error_code ignored;
  if (preferred != nullptr && std::filesystem::is_directory(preferred, ignored) &&
      ::access(preferred, W_OK | X_OK) == 0) {
    std::filesystem::path path = std::filesystem::absolute(preferred) / name;
    if (path.native().size() <= longest) {
      return path;
    }
  }
  return "/tmp/" + name;
}

TemporaryFolder::TemporaryFolder(std::filesystem::path path) : path_(std::move(path)) {
  if (::mkdir(path_.c_str(), S_IRWXU) != 0) {
    throw RunError(fmt::format("cannot make the folder {}: {}; set TMPDIR to a writable folder",
                               path_.string(), std::strerror(errno)));
  }
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace tandem
