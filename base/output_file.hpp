// An append-only result file that outlives a crash of its writer. The buffer is shared memory, so
// a parent that opened the file before it forked can still write out what its child left there.
#pragma once

#include <cstddef>
#include <cstring>
#include <filesystem>
#include <string_view>

namespace tandem {

class OutputFile {
 public:
  /// Opens or creates the file, and leaves its content alone. Throws InputError if it cannot.
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  const std::filesystem::path& path() const { return path_; }
  /// Discards the old content.
  void truncate();

  /// A piece is written whole or not at all. A write that fails, on a full disk for one, throws
  /// RunError once; the file then takes no more.
  void append(std::string_view piece) {
    if (piece.size() > sizeof buffer_->bytes - buffer_->used) {
      append_slowly(piece);
      return;
    }
    std::memcpy(buffer_->bytes + buffer_->used, piece.data(), piece.size());
    buffer_->used = buffer_->used + piece.size();
  }
  void flush();

 private:
  struct Buffer {
    volatile std::size_t written;
    volatile std::size_t used;
    volatile bool failed;
    char bytes[std::size_t{1} << 17];
  };

  void append_slowly(std::string_view piece);
  void write_out(std::string_view bytes);

  std::filesystem::path path_;
  int descriptor_ = -1;
  Buffer* buffer_ = nullptr;
};

}  // namespace tandem
