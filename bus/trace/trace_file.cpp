#include "bus/trace/trace_file.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include "interfaces/wire.hpp"

namespace tandem {
namespace {

// A record is: length (4 bytes), participant (2), a check of those (2), the frame, its CRC-32 (4).
// The separate check tells a damaged length from a file that is cut off.
constexpr std::size_t head_bytes = 8;
constexpr std::size_t tail_bytes = 4;

void put_little_endian(char* out, std::uint64_t value, int bytes) {
  for (int i = 0; i < bytes; ++i) {
    out[i] = static_cast<char>(value >> (8 * i));
  }
}

std::uint64_t get_little_endian(const char* in, int bytes) {
  std::uint64_t value = 0;
  for (int i = 0; i < bytes; ++i) {
    value |= std::uint64_t{static_cast<unsigned char>(in[i])} << (8 * i);
  }
  return value;
}

std::uint64_t record_head(std::uint64_t length, std::uint64_t participant) {
  const std::uint64_t check = ~(length + (length >> 16) + participant) & 0xFFFF;
  return length | participant << 32 | check << 48;
}

std::uint64_t frame_crc(std::string_view frame) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(frame.data()), frame.size());
}

}  // namespace

TraceWriter::TraceWriter(OutputFile& file) : file_(file) {
  std::string start(trace_signature);
  start.resize(start.size() + 4);
  put_little_endian(&start[trace_signature.size()], trace_format, 4);
  file_.append(start);
}

void TraceWriter::write(ParticipantId participant, std::string_view frame) {
  const std::size_t size = head_bytes + frame.size() + tail_bytes;
  if (record_.size() < size) {
    record_.resize(size);
  }
  put_little_endian(record_.data(), record_head(frame.size(), index(participant)), head_bytes);
  frame.copy(&record_[head_bytes], frame.size());
  put_little_endian(&record_[size - tail_bytes], frame_crc(frame), tail_bytes);
  file_.append({record_.data(), size});
}

void TraceParser::feed(std::string_view bytes) {
  bytes_.erase(0, at_);
  dropped_ += at_;
  at_ = 0;
  bytes_ += bytes;
}

std::optional<TraceRecord> TraceParser::next() {
  if (!started_) {
    if (!trace_signature.starts_with(std::string_view(bytes_).substr(0, trace_signature.size()))) {
      throw RunError("this is not a Tandem trace");
    }
    if (bytes_.size() < trace_signature.size() + 4) {
      return std::nullopt;
    }
    const std::uint64_t format = get_little_endian(&bytes_[trace_signature.size()], 4);
    if (format != trace_format) {
      throw RunError(fmt::format("the trace has format {}, and this Tandem reads format {}", format,
                                 trace_format));
    }
    at_ = trace_signature.size() + 4;
    started_ = true;
  }
  const std::string_view rest = std::string_view(bytes_).substr(at_);
  if (rest.size() < head_bytes) {
    return std::nullopt;
  }
  const auto damaged = [this] {
    return RunError(fmt::format("the record at byte {} is damaged", dropped_ + at_));
  };
  const std::uint64_t length = get_little_endian(rest.data(), 4);
  const std::uint64_t participant = get_little_endian(rest.data() + 4, 2);
  if (get_little_endian(rest.data(), head_bytes) != record_head(length, participant)) {
    throw damaged();
  }
  if (length > max_frame_bytes) {
    throw RunError(
        fmt::format("the record at byte {} is longer than the limit of 64 MiB", dropped_ + at_));
  }
  if (rest.size() < head_bytes + length + tail_bytes) {
    return std::nullopt;
  }
  const std::string_view frame = rest.substr(head_bytes, length);
  if (get_little_endian(frame.data() + length, tail_bytes) != frame_crc(frame)) {
    throw damaged();
  }
  at_ += head_bytes + length + tail_bytes;
  return TraceRecord{ParticipantId(participant), frame};
}

}  // namespace tandem
