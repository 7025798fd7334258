// The binary trace, run.trace: a signature, then one checked record for each frame.
// docs/results.md gives the format.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/output_file.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

constexpr std::string_view trace_signature = "\x89TANDEM\n";
constexpr std::uint32_t trace_format = 1;

struct TraceRecord {
  ParticipantId participant{};  ///< to or from whom the frame went; 0 for the header and the end
  std::string_view frame;
};

class TraceWriter {
 public:
  /// Starts the trace in an empty file, which must outlive the writer.
  explicit TraceWriter(OutputFile& file);

  void write(ParticipantId participant, std::string_view frame);

 private:
  OutputFile& file_;
  std::string record_;
};

/// Splits a trace into records, from bytes that come in pieces of any size.
class TraceParser {
 public:
  void feed(std::string_view bytes);
  /// The next whole record, valid until the next `feed`; nothing if more bytes are needed.
  /// Throws RunError, with the offset, if the trace is damaged or of a later format.
  std::optional<TraceRecord> next();

 private:
  std::string bytes_;
  std::size_t at_ = 0;
  std::uint64_t dropped_ = 0;
  bool started_ = false;
};

}  // namespace tandem
