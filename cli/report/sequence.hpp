// What the report takes from the trace: the system, and excerpts of its messages in words. A
// damaged trace gives what came before the damage; it is for `tandem monitor` to report that.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "interfaces/messages.hpp"

namespace tandem {

/// So many messages before the first request at or after `time`, and so many from there on.
struct Excerpt {
  double time = 0;  ///< in seconds
  std::size_t before = 0;
  std::size_t after = 0;

  Excerpt at(double seconds) const { return {seconds, before, after}; }
};

struct Sequence {
  struct Message {
    ParticipantId participant{};
    double time = 0;  ///< the bus's, in seconds
    std::string text;
    bool is_request = false;
    bool state_event = false;
    bool follows_gap = false;  ///< the one before it is left out
  };

  std::vector<Message> messages;
  bool is_whole = true;  ///< it holds every message of the run
};

TraceHeader read_trace_header(const std::filesystem::path& trace);

/// Reads no further than the end of the last excerpt.
Sequence read_sequence(const std::filesystem::path& trace, const TraceHeader& header,
                       std::vector<Excerpt> excerpts);

}  // namespace tandem
