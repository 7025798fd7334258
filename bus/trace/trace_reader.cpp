#include "bus/trace/trace_reader.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "bus/trace/json_lines.hpp"

namespace tandem {
namespace {

using TakeRecord = std::function<void(const TraceRecord&)>;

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

std::string trace_path(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored) ? path + "/run.trace" : path;
}

void read_trace(const std::string& path, const TakeRecord& take) {
  ByteSource source(trace_path(path));
  read_trace(source, take);
}

void read_trace(ByteSource& source, const TakeRecord& take) {
  SourceLocation where{source.name()};
  try {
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
