// Keeps two of Tandem's commands from writing into one folder. The lock ends with its last holder,
// however that ends, and a child that is forked holds it too.
#pragma once

#include <filesystem>

namespace tandem {

class FolderLock {
 public:
  /// Makes the folder if need be. Throws InputError if it cannot.
  explicit FolderLock(const std::filesystem::path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  /// False if another has it.
  bool try_lock() const;

 private:
  int descriptor_;
};

}  // namespace tandem
