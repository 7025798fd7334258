#include "cli/report/sequence.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "bus/trace/trace_reader.hpp"
#include "interfaces/wire.hpp"

namespace tandem {
namespace {

constexpr std::size_t most_ports_named = 3;
constexpr std::size_t longest_kept_frame = 512;
/// Two ways to turn one tick into seconds may differ by this part.
constexpr double seconds_rounding = 1e-15;

/// Calls `take` with each record until it returns false.
void read_while(const std::filesystem::path& trace,
                const std::function<bool(const TraceRecord&)>& take) {
  struct Enough {};
  try {
    read_trace(trace, [&](const TraceRecord& record) {
      if (!take(record)) {
        throw Enough();
      }
    });
  } catch (const Enough&) {
    return;
  } catch (const InputError&) {
    return;
  }
}

/// Puts requests and replies into words.
class MessageWording {
 public:
  explicit MessageWording(const TraceHeader& header) : header_(header) {}

  Sequence::Message operator()(ParticipantId participant, double time, std::string_view frame) {
    const Description& description = header_.wiring[participant].description;
    if (frame_type(frame) == FrameType::request) {
      codec_.decode(frame, request_);
      asked_[participant] = {request_.sequence, request_.kind};
      return {participant, time, request_text(description), true, request_.state_event};
    }
    codec_.decode(frame, reply_);
    const auto answers = [&](Request::Kind kind) {
      return asked_[participant] == std::pair(reply_.sequence, kind);
    };
    const std::string text = reply_.failed                      ? "failed"
                             : answers(Request::Kind::finish)   ? "finished"
                             : answers(Request::Kind::evaluate) ? "its outputs"
                                                                : reply_text(description);
    return {participant, time, text, false, reply_.state_event};
  }

 private:
  std::string seconds(Ticks ticks) const { return header_.time_base.decimal(ticks) + " s"; }

  static void name_port(std::string& text, std::size_t& named, const std::vector<Port>& ports,
                        PortIndex port, const double* value) {
    if (port < ports.size() && !ports[port].hidden && ++named <= most_ports_named + 1) {
      text += named > most_ports_named ? ", ..."
              : value != nullptr       ? fmt::format(", {} = {:.6g}", ports[port].name, *value)
                                       : ", " + ports[port].name + " fires";
    }
  }

  std::string request_text(const Description& description) const {
    using Kind = Request::Kind;
    std::string text(to_string(request_.kind));
    if (request_.kind == Kind::advance || request_.kind == Kind::retreat) {
      text += " to " + seconds(request_.until);
    } else if (request_.kind == Kind::step && request_.until > request_.now.ticks) {
      text += " ahead to " + seconds(request_.until);
    }
    std::size_t named = 0;
    for (const Input& input : request_.inputs) {
      name_port(text, named, description.inputs, input.port, &input.value);
    }
    return text;
  }

  std::string reply_text(const Description& description) const {
    const bool discrete = description.domain == Domain::discrete;
    std::string text = !discrete                    ? "at " + seconds(reply_.time)
                       : reply_.next > header_.stop ? "no next event"
                                                    : "next event at " + seconds(reply_.next);
    std::size_t named = 0;
    for (std::size_t i = 0; i < reply_.ports.size(); ++i) {
      name_port(text, named, description.outputs, reply_.ports[i],
                discrete && i < reply_.values.size() ? &reply_.values[i] : nullptr);
    }
    return !discrete && reply_.state_event && named == 0 ? text + ", a condition changes" : text;
  }

  const TraceHeader& header_;
  CycleCodec codec_;
  Request request_;
  Reply reply_;
  std::map<ParticipantId, std::pair<std::uint64_t, Request::Kind>>
      asked_;  ///< the last that was worded
};

/// Keeps the latest frames between excerpts in a ring, and words only those that end up in one.
class ExcerptReader {
 public:
  ExcerptReader(const TraceHeader& header, std::vector<Excerpt> excerpts)
      : header_(header), word_(header), coming_(std::move(excerpts)) {
    std::ranges::sort(coming_, std::greater(), &Excerpt::time);
    for (const Excerpt& excerpt : coming_) {
      ring_.resize(std::max(ring_.size(), excerpt.before));
    }
  }

  /// Returns whether more records are needed.
  bool take(const TraceRecord& record) {
    const FrameType type = frame_type(record.frame);
    if ((type != FrameType::request && type != FrameType::reply) ||
        index(record.participant) >= header_.wiring.participants.size()) {
      return true;
    }
    if (type == FrameType::request) {
      codec_.decode(record.frame, request_);
      now_ = header_.time_base.seconds(request_.now.ticks);
      begin_excerpts_up_to(now_ * (1 + seconds_rounding));
    }
    if (wanted_ > 0) {
      --wanted_;
      add(word_(record.participant, now_, record.frame));
    } else if (!coming_.empty()) {
      pass(record);
    } else {
      sequence_.is_whole = false;
      return false;
    }
    return true;
  }

  Sequence finish() {
    begin_excerpts_up_to(HUGE_VAL);
    return std::move(sequence_);
  }

 private:
  struct Passed {
    ParticipantId participant{};
    double time = 0;
    std::string frame;
    std::optional<Sequence::Message> worded;  ///< in place of a long frame
  };

  void pass(const TraceRecord& record) {
    Passed& passed = ring_[passed_++ % ring_.size()];
    if (record.frame.size() > longest_kept_frame) {
      passed.worded = word_(record.participant, now_, record.frame);
      return;
    }
    passed.participant = record.participant;
    passed.time = now_;
    passed.frame = record.frame;
    passed.worded.reset();
  }

  void begin_excerpts_up_to(double time) {
    if (coming_.empty() || coming_.back().time > time) {
      return;
    }
    std::size_t before = 0;
    for (; !coming_.empty() && coming_.back().time <= time; coming_.pop_back()) {
      before = std::max(before, coming_.back().before);
      wanted_ = std::max(wanted_, coming_.back().after);
    }
    gap_ = passed_ > before;
    for (std::size_t i = gap_ ? passed_ - before : 0; i < passed_; ++i) {
      const auto& [participant, when, frame, worded] = ring_[i % ring_.size()];
      add(worded ? *worded : word_(participant, when, frame));
    }
    passed_ = 0;
  }

  void add(Sequence::Message message) {
    message.follows_gap = std::exchange(gap_, false);
    sequence_.is_whole = sequence_.is_whole && !message.follows_gap;
    sequence_.messages.push_back(std::move(message));
  }

  const TraceHeader& header_;
  MessageWording word_;
  std::vector<Excerpt> coming_;  ///< the next one last
  std::size_t wanted_ = 0;       ///< messages, by the excerpts that have begun
  std::vector<Passed> ring_ = std::vector<Passed>(1);
  std::size_t passed_ = 0;  ///< since the last excerpt ended
  bool gap_ = false;
  double now_ = 0;
  Sequence sequence_;
  CycleCodec codec_;
  Request request_;
};

}  // namespace

TraceHeader read_trace_header(const std::filesystem::path& trace) {
  TraceHeader header;
  read_while(trace, [&](const TraceRecord& record) {
    if (frame_type(record.frame) == FrameType::header) {
      decode(record.frame, header);
    }
    return false;
  });
  return header;
}

Sequence read_sequence(const std::filesystem::path& trace, const TraceHeader& header,
                       std::vector<Excerpt> excerpts) {
  ExcerptReader reader(header, std::move(excerpts));
  read_while(trace, [&](const TraceRecord& record) { return reader.take(record); });
  return reader.finish();
}

}  // namespace tandem
