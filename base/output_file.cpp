#include "base/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <tuple>

#include "base/diagnostic.hpp"

namespace tandem {

OutputFile::OutputFile(std::filesystem::path path) : path_(std::move(path)) {
  descriptor_ = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor_ < 0) {
    throw InputError({path_.string()}, fmt::format("cannot write it: {}", std::strerror(errno)));
  }
  void* memory =
      ::mmap(nullptr, sizeof(Buffer), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) {
    ::close(descriptor_);
    throw std::bad_alloc();
  }
  buffer_ = static_cast<Buffer*>(memory);
}

OutputFile::~OutputFile() {
  ::munmap(buffer_, sizeof(Buffer));
  ::close(descriptor_);
}

void OutputFile::truncate() {
  // A device cannot be truncated, and need not be.
  if (::ftruncate(descriptor_, 0) != 0 && errno != EINVAL) {
    throw RunError(fmt::format("cannot write {}: {}", path_.string(), std::strerror(errno)));
  }
}

void OutputFile::write_out(std::string_view bytes) {
  std::size_t end = buffer_->written;
  while (!bytes.empty() && !buffer_->failed) {
    const ssize_t count =
        ::pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(end));
    if (count > 0) {
      bytes.remove_prefix(count);
      end += count;
    } else if (errno != EINTR) {
      const std::string cause = std::strerror(errno);
      buffer_->failed = true;
      std::ignore = ::ftruncate(descriptor_, static_cast<off_t>(buffer_->written));
      throw RunError(fmt::format("cannot write {}: {}", path_.string(), cause));
    }
  }
  buffer_->used = 0;
  buffer_->written = end;
}

void OutputFile::flush() {
  write_out({buffer_->bytes, buffer_->used});
}

void OutputFile::append_slowly(std::string_view piece) {
  flush();
  if (piece.size() > sizeof buffer_->bytes) {
    write_out(piece);
  } else {
    append(piece);
  }
}

}  // namespace tandem
