#include "base/byte_source.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

InputError read_failure(int error) {
  return InputError(std::string("cannot read it: ") + std::strerror(error));
}

}  // namespace

ByteSource::ByteSource(const std::string& path)
    : name_(path == "-" ? "standard input" : path),
      file_(path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"), &std::fclose) {
  if (path != "-" && !file_) {
    throw InputError({path}, read_failure(errno).what());
  }
  block_.resize(std::size_t{1} << 16);
}

bool ByteSource::read_more() {
  if (has_ended_ || held_ == block_.size()) {
    return false;
  }
  on_wait(true);
  ssize_t count = 0;
  do {
    count = ::read(file_ ? fileno(file_.get()) : 0, &block_[held_], block_.size() - held_);
  } while (count < 0 && errno == EINTR);
  const int error = errno;
  on_wait(false);
  if (count < 0) {
    throw read_failure(error);
  }
  held_ += static_cast<std::size_t>(count);
  has_ended_ = count == 0;
  return !has_ended_;
}

std::string_view ByteSource::peek(std::size_t count) {
  while (held_ < count && read_more()) {
  }
  return {block_.data(), held_};
}

std::string_view ByteSource::next() {
  peek(1);
  return {block_.data(), std::exchange(held_, 0)};
}

bool ByteSource::is_live() const {
  struct stat status {};
  return ::fstat(file_ ? fileno(file_.get()) : 0, &status) != 0 || !S_ISREG(status.st_mode);
}

}  // namespace tandem
