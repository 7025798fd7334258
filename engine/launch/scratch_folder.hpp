// A private folder for the socket and the participants' temporary files. The launcher names it and
// the bus makes it, so that it exists only while there are two processes that would remove it.
#pragma once

#include <string>

namespace tandem {

class ScratchFolder {
 public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() { remove(); }

  const std::string& path() const { return path_; }
  /// Throws RunError if it cannot.
  void make() const;
  void remove() const;

 private:
  std::string path_;
};

}  // namespace tandem
