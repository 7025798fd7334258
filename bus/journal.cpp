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

void Journal::keep(MemberId member, Entry::Content content) {
  entries_[held_].member = member;
  entries_[held_].content = content;
  if (++held_ == entries_.size()) {
    catch_up();
  }
}

void Journal::hold(MemberId member, const Request& request) {
  entries_[held_].request = request;
  keep(member, Entry::Content::request);
}

void Journal::hold(MemberId member, const Reply& reply) {
  entries_[held_].reply = reply;
  keep(member, Entry::Content::reply);
}

void Journal::hold_frame(MemberId member, std::string_view frame) {
  entries_[held_].frame = frame;
  keep(member, Entry::Content::frame);
}

void Journal::monitor_held() {
  const std::size_t count = std::exchange(held_, 0);  // one that cannot be encoded ends the list
  for (; held_ < count; ++held_) {
    Entry& entry = entries_[held_];
    const Entry::Content content = std::exchange(entry.content, Entry::Content::frame);
    if (content == Entry::Content::request) {
      monitor_.request(entry.member, entry.request);
      codec_.encode(entry.request, entry.frame);
    } else if (content == Entry::Content::reply) {
      monitor_.reply(entry.member, entry.reply);
      codec_.encode(entry.reply, entry.frame);
    }
  }
}

void Journal::catch_up() {
  monitor_held();
  for (const Entry& entry : std::span(entries_).first(std::exchange(held_, 0))) {
    trace_.write(entry.member, entry.frame);
  }
}

void Journal::sent(MemberId member, const Request& request, std::string_view frame) {
  monitor_held();
  monitor_.request(member, request);
  catch_up();
  trace_.write(member, frame);
}

void Journal::received(MemberId member, const Reply& reply, std::string_view frame) {
  monitor_held();
  monitor_.reply(member, reply);
  hold_frame(member, frame);
}

}  // namespace tandem
