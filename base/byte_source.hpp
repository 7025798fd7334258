// A file or standard input, read in blocks as they come, so that a pipe is followed live.
#pragma once

#include <cstdio>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace tandem {

class ByteSource {
 public:
  /// "-" is standard input. Throws InputError if it cannot be opened. So does any method, but with
  /// no place, if it cannot be read.
  explicit ByteSource(const std::string& path);

  /// Valid until the next call; empty at the end.
  std::string_view next();
  /// What `next` will give: at least `count` bytes, unless the input ends first.
  std::string_view peek(std::size_t count);

  /// The path, or "standard input".
  const std::string& name() const { return name_; }
  /// It is no regular file, so its writer may still be at work.
  bool is_live() const;

  /// Called with true before each read, which may wait, and with false after it.
  std::function<void(bool)> on_wait = [](bool) {};

 private:
  bool read_more();

  std::string name_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::vector<char> block_;
  std::size_t held_ = 0;
  bool has_ended_ = false;
};

}  // namespace tandem
