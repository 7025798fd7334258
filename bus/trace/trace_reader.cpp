#include "bus/trace/trace_reader.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "base/text.hpp"
#include "bus/trace/json_lines.hpp"

namespace tandem {
namespace {

using TakeRecord = std::function<void(const TraceRecord&)>;

/// Gives bytes as they come, so that a pipe is followed live.
class ByteSource {
 public:
  explicit ByteSource(const std::string& path)
      : file_(path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"), &std::fclose) {
    if (path != "-" && !file_) {
      fail();
    }
  }

  /// Empty at the end.
  std::string_view next() {
    ssize_t count = 0;
    while ((count = ::read(file_ ? fileno(file_.get()) : 0, block_.data(), block_.size())) < 0) {
      if (errno != EINTR) {
        fail();
      }
    }
    return {block_.data(), static_cast<std::size_t>(count)};
  }

 private:
  [[noreturn]] static void fail() {
    throw RunError(fmt::format("cannot read it: {}", std::strerror(errno)));
  }

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::array<char, 1 << 16> block_{};
};

void read_binary(std::string_view bytes, ByteSource& source, const TakeRecord& take) {
  TraceParser parser;
  for (; !bytes.empty(); bytes = source.next()) {
    parser.feed(bytes);
    while (const std::optional<TraceRecord> record = parser.next()) {
      take(*record);
    }
  }
}

/// Some shells redirect output as UTF-16, which is only decoded whole.
std::string decode_wide(std::string_view bytes, ByteSource& source) {
  std::string all;
  for (; !bytes.empty(); bytes = source.next()) {
    all += bytes;
    if (all.size() > max_text_file_bytes) {
      throw RunError("a UTF-16 trace has a limit of 32 MiB; save it as UTF-8");
    }
  }
  return decode_text(all, "");
}

/// A line that is not ASCII may be in Latin-1.
std::optional<TraceRecord> record_in(const std::string& line, JsonLines& json) {
  const bool ascii = std::ranges::all_of(line, [](unsigned char c) { return c < 0x80; });
  return ascii ? json.from_line(line) : json.from_line(decode_text(line, ""));
}

void read_lines(std::string_view bytes, ByteSource& source, const TakeRecord& take, int& number) {
  std::string text;
  if (bytes.starts_with(std::string_view("\0\0\0\0", 4))) {
    throw RunError("this is not a Tandem trace");
  }
  if (bytes.substr(0, 4).find('\0') != std::string_view::npos) {
    bytes = text = decode_wide(bytes, source);
  }
  JsonLines json;
  std::string line;
  const auto extend = [&](std::string_view more) {
    if (line.size() + more.size() > max_frame_bytes) {
      throw RunError("the line is longer than the limit of 64 MiB");
    }
    line += more;
  };
  bool after_return = false;
  for (number = 1; !bytes.empty(); bytes = source.next()) {
    for (std::size_t end = 0; (end = bytes.find_first_of("\r\n")) != std::string_view::npos;) {
      extend(bytes.substr(0, end));
      if (const auto record = trim(line).empty() ? std::nullopt : record_in(line, json)) {
        take(*record);
      }
      number += after_return && line.empty() && bytes[end] == '\n' ? 0 : 1;
      after_return = bytes[end] == '\r';
      line.clear();
      bytes.remove_prefix(end + 1);
    }
    extend(bytes);
  }
  // A last line with no line break is either whole, or where the trace was cut off.
  std::optional<TraceRecord> last;
  try {
    last = record_in(line, json);
  } catch (const std::runtime_error&) {
    if (number == 1) {
      throw;
    }
  }
  if (last) {
    take(*last);
  }
}

}  // namespace

void read_trace(const std::string& path, const TakeRecord& take) {
  std::error_code ignored;
  const std::string file =
      std::filesystem::is_directory(path, ignored) ? path + "/run.trace" : path;
  SourceLocation where{path == "-" ? "standard input" : file};
  try {
    ByteSource source(file);
    const std::string_view first = source.next();
    if (first.empty() || first[0] == trace_signature[0]) {
      read_binary(first, source, take);
    } else {
      read_lines(first, source, take, where.line);
    }
  } catch (const std::runtime_error& error) {
    throw InputError(where, error.what());
  }
}

}  // namespace tandem
