#include "bus/journal.hpp"

#include <span>
#include <utility>

namespace tandem {
namespace {

OutputFile& emptied(OutputFile& file) {
  file.truncate();
  return file;
}

}  // namespace

Journal::Journal(const TraceHeader& header, OutputFile& file, Monitor::OnViolation on_violation)
    : monitor_(header, std::move(on_violation)), trace_(emptied(file)) {
  hold_frame({}, encode(header));
}

void Journal::keep(ParticipantId participant, Entry::Content content) {
  entries_[held_].participant = participant;
  entries_[held_].content = content;
  if (++held_ == entries_.size()) {
    catch_up();
  }
}

void Journal::hold(ParticipantId participant, const Request& request) {
  entries_[held_].request = request;
  keep(participant, Entry::Content::request);
}

void Journal::hold(ParticipantId participant, const Reply& reply) {
  entries_[held_].reply = reply;
  keep(participant, Entry::Content::reply);
}

void Journal::hold_frame(ParticipantId participant, std::string_view frame) {
  entries_[held_].frame = frame;
  keep(participant, Entry::Content::frame);
}

void Journal::monitor_held() {
  const std::size_t count = std::exchange(held_, 0);  // one that cannot be encoded ends the list
  for (; held_ < count; ++held_) {
    Entry& entry = entries_[held_];
    const Entry::Content content = std::exchange(entry.content, Entry::Content::frame);
    if (content == Entry::Content::request) {
      monitor_.request(entry.participant, entry.request);
      codec_.encode(entry.request, entry.frame);
    } else if (content == Entry::Content::reply) {
      monitor_.reply(entry.participant, entry.reply);
      codec_.encode(entry.reply, entry.frame);
    }
  }
}

void Journal::catch_up() {
  monitor_held();
  for (const Entry& entry : std::span(entries_).first(std::exchange(held_, 0))) {
    trace_.write(entry.participant, entry.frame);
  }
}

void Journal::sent(ParticipantId participant, const Request& request, std::string_view frame) {
  monitor_held();
  monitor_.request(participant, request);
  catch_up();
  trace_.write(participant, frame);
}

void Journal::received(ParticipantId participant, const Reply& reply, std::string_view frame) {
  monitor_held();
  monitor_.reply(participant, reply);
  hold_frame(participant, frame);
}

}  // namespace tandem
