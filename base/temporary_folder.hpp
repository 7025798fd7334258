// A folder that only this user can enter, and that is removed with its content.
#pragma once

#include <climits>
#include <filesystem>

namespace tandem {

class TemporaryFolder {
 public:
  /// A random name under $TMPDIR; or under /tmp, if that is no writable folder or the path would
  /// have more than `longest` bytes. Nothing is made, so another process can be told it first.
  static std::filesystem::path unused_path(std::size_t longest = PATH_MAX);

  /// Makes the folder, which must not exist. Throws RunError if it cannot.
  explicit TemporaryFolder(std::filesystem::path path = unused_path());
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace tandem
