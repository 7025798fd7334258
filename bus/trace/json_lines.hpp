// A trace as JSON Lines, with names in place of numbers. docs/results.md gives the format.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bus/trace/trace_file.hpp"
#include "interfaces/wire.hpp"

namespace tandem {

/// Both directions take the records of one trace, in order, and throw RunError for one that makes
/// no sense.
class JsonLines {
 public:
  /// One line, without its line break.
  std::string to_line(const TraceRecord& record);
  /// The record is valid until the next call. Nothing for a line that no monitor needs.
  std::optional<TraceRecord> from_line(std::string_view line);

 private:
  const Participant& participant_at(ParticipantId participant) const;

  std::optional<TraceHeader> header_;
  std::vector<Request> requests_;  ///< the last one to each participant
  CycleCodec codec_;
  std::string frame_;
};

}  // namespace tandem
