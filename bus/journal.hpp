// Takes a run's messages, in their order, past the monitors and into the trace. Work that need not
// be done at once is held back until the bus would otherwise wait for another process.
#pragma once

#include <array>
#include <string>

#include "bus/monitor/monitor.hpp"
#include "bus/trace/trace_file.hpp"

namespace tandem {

class Journal {
 public:
  /// Sets the monitors up, and only then empties `file`, which must outlive it. Every method may
  /// throw RunError if the trace cannot be written; the monitors still see each message.
  Journal(const TraceHeader& header, OutputFile& file, Monitor::OnViolation on_violation);

  /// Messages of a simulator in this process, which no check has to come before.
  void hold(ParticipantId participant, const Request& request);
  void hold(ParticipantId participant, const Reply& reply);
  /// A frame that is for the trace alone.
  void hold_frame(ParticipantId participant, std::string_view frame);
  /// Monitors and writes all that is held.
  void catch_up();

  /// Messages to and from another process. The monitors have seen them on return.
  void sent(ParticipantId participant, const Request& request, std::string_view frame);
  void received(ParticipantId participant, const Reply& reply, std::string_view frame);

  /// They know nothing of held messages before `catch_up`.
  Monitor& monitor() { return monitor_; }

 private:
  struct Entry {
    enum class Content { request, reply, frame };

    ParticipantId participant{};
    Content content = Content::frame;
    Request request;
    Reply reply;
    std::string frame;
  };

  /// Holds the next entry, whose message has been filled in.
  void keep(ParticipantId participant, Entry::Content content);
  /// Makes frames of the messages that are held.
  void monitor_held();

  Monitor monitor_;
  TraceWriter trace_;
  CycleCodec codec_;
  /// Room for what a cycle holds back. A crash keeps fewer than so many records from the trace.
  std::array<Entry, 8> entries_;
  std::size_t held_ = 0;
};

}  // namespace tandem
