#include <google/protobuf/stubs/logging.h>

#include <cstring>
#include <sstream>

#include "bus/monitor/monitor.hpp"
#include "bus/trace/json_lines.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace tandem {
namespace {

/// Mutations seldom keep a checksum right, so the records are also taken with none checked.
template <typename Take>
void take_unchecked(std::string_view rest, Take take) {
  constexpr std::size_t head = 8;
  constexpr std::size_t tail = 4;
  for (std::uint16_t length = 0; rest.size() >= head; rest.remove_prefix(head + length + tail)) {
    std::memcpy(&length, rest.data(), sizeof length);
    if (rest.size() < head + length + tail) {
      return;
    }
    take({ParticipantId(static_cast<unsigned char>(rest[4])), rest.substr(head, length)});
  }
}

}  // namespace

void fuzz_one(std::string_view input) {
  const google::protobuf::LogSilencer quiet;
  TraceMonitor monitor([](const Verdict&) {});
  JsonLines json;
  if (input.starts_with(trace_signature) && input.size() >= trace_signature.size() + 4) {
    take_unchecked(input.substr(trace_signature.size() + 4), [&](const TraceRecord& record) {
      if (input.size() % 4 == 0) {
        json.to_line(record);
      } else {
        monitor.take(record);
      }
    });
    TraceParser parser;
    for (std::size_t at = 0; at < input.size(); at += 61) {
      parser.feed(input.substr(at, 61));
      while (parser.next()) {
      }
    }
  } else {
    std::istringstream lines{std::string(input)};
    for (std::string line; std::getline(lines, line);) {
      if (const std::optional<TraceRecord> record = json.from_line(line)) {
        monitor.take(*record);
      }
    }
  }
  if (monitor.started()) {
    monitor.monitor().verdicts();
  }
}

}  // namespace tandem
