// Requests and replies as bytes.
#include <algorithm>

#include "interfaces/protobuf_fields.hpp"
#include "interfaces/short_frames.hpp"

namespace tandem {
namespace {

using WaveformList = google::protobuf::RepeatedPtrField<protocol::Waveform>;

/// One message for each run of segments of one port.
void put_waveforms(std::span<const WaveSegment> segments, WaveformList& out) {
  while (!segments.empty()) {
    std::size_t count = 0;
    int degree = 0;
    for (; count < segments.size() && segments[count].port == segments[0].port; ++count) {
      degree = std::max(degree, segments[count].degree());
    }
    protocol::Waveform& added = *out.Add();
    added.set_port(segments[0].port);
    for (const WaveSegment& segment : segments.first(count)) {
      added.add_starts(segment.start);
      added.add_joints(static_cast<protocol::Waveform::Joint>(segment.joint));
      added.mutable_terms()->Add(segment.terms.begin(), segment.terms.begin() + degree + 1);
    }
    segments = segments.subspan(count);
  }
}

void get_waveforms(const WaveformList& list, std::vector<WaveSegment>& segments) {
  segments.clear();
  for (const protocol::Waveform& in : list) {
    const int count = in.starts_size();
    const int each = count == 0 ? 1 : in.terms_size() / count;
    if (each < 1 || each > waveform_degree + 1 || in.terms_size() != each * count ||
        in.joints_size() != count ||
        !std::ranges::all_of(in.joints(), protocol::Waveform::Joint_IsValid)) {
      throw RunError("a waveform needs one to six terms, and a known joint, for each start");
    }
    for (int i = 0; i < count; ++i) {
      segments.push_back({in.port(), in.starts(i), {}, static_cast<Joint>(in.joints(i))});
      std::copy_n(in.terms().begin() + std::ptrdiff_t{i} * each, each,
                  segments.back().terms.begin());
    }
  }
}

}  // namespace

struct CycleCodec::Scratch {
  protocol::Request request;
  protocol::Reply reply;
};

CycleCodec::CycleCodec() : scratch_(std::make_unique<Scratch>()) {}
CycleCodec::~CycleCodec() = default;

void CycleCodec::encode(const Request& request, std::string& frame) {
  if (write_short_frame(request, frame)) {
    return;
  }
  protocol::Request& out = scratch_->request;
  out.Clear();
  out.set_sequence(request.sequence);
  out.set_kind(static_cast<protocol::Request::Kind>(request.kind));
  out.set_time(request.now.ticks);
  out.set_microstep(request.now.microstep);
  out.set_until(request.until);
  out.set_state_event(request.state_event);
  out.set_late_events(request.late_events);
  const bool plain = std::ranges::all_of(request.inputs, is_constant);
  for (const Input& input : request.inputs) {
    out.add_ports(input.port);
    out.add_values(input.value);
    if (!plain) {
      put_list(input.slope, out.mutable_slopes());
      out.add_smooth(input.smooth);
    }
  }
  put_list(request.sample_times, out.mutable_sample_times());
  put_waveforms(request.waveforms, *out.mutable_waveforms());
  put_list(request.recorded, out.mutable_recorded());
  out.set_tolerance(request.tolerance);
  out.set_one_step(request.one_step);
  if (!request.failure.empty()) {
    out.set_failure(as_utf8(request.failure));
  }
  write_frame(FrameType::request, out, frame);
}

void CycleCodec::decode(std::string_view frame, Request& request) {
  if (read_short_frame(frame, request)) {
    return;
  }
  protocol::Request& in = scratch_->request;
  read_frame(FrameType::request, frame, in);
  const int count = in.ports_size();
  if (!protocol::Request::Kind_IsValid(in.kind()) || in.values_size() != count ||
      (in.slopes_size() != 0 && in.slopes_size() != 3 * count) ||
      (in.smooth_size() != 0 && in.smooth_size() != count)) {
    throw RunError("a request is of an unknown kind, or its lists differ in length");
  }
  request.sequence = in.sequence();
  request.kind = static_cast<Request::Kind>(in.kind());
  request.now = {in.time(), in.microstep()};
  request.until = in.until();
  request.state_event = in.state_event();
  request.late_events = in.late_events();
  request.inputs.clear();
  for (int i = 0; i < count; ++i) {
    Input& input = request.inputs.emplace_back(Input{in.ports(i), in.values(i)});
    if (in.slopes_size() != 0) {
      input.slope = {in.slopes(3 * i), in.slopes(3 * i + 1), in.slopes(3 * i + 2)};
    }
    input.smooth = in.smooth_size() != 0 && in.smooth(i);
  }
  get_list(in.sample_times(), request.sample_times);
  request.failure = in.failure();
  get_waveforms(in.waveforms(), request.waveforms);
  get_list(in.recorded(), request.recorded);
  request.tolerance = in.tolerance();
  request.one_step = in.one_step();
}

void CycleCodec::encode(const Reply& reply, std::string& frame) {
  if (write_short_frame(reply, frame)) {
    return;
  }
  protocol::Reply& out = scratch_->reply;
  out.Clear();
  out.set_sequence(reply.sequence);
  out.set_kind(reply.failed ? protocol::Reply::FAILED : protocol::Reply::DONE);
  out.set_time(reply.time);
  out.set_next(reply.next);
  out.set_state_event(reply.state_event);
  out.set_paused(reply.paused);
  out.set_stop(reply.stop);
  out.set_wants_inputs(reply.wants_inputs);
  out.set_kink(reply.kink);
  put_list(reply.ports, out.mutable_ports());
  put_list(reply.values, out.mutable_values());
  put_list(reply.before, out.mutable_before());
  put_list(reply.samples, out.mutable_samples());
  put_waveforms(reply.waveforms, *out.mutable_waveforms());
  if (!reply.error.empty()) {
    out.set_error(as_utf8(reply.error));
  }
  put_numbers(reply.statistics, *out.mutable_statistics());
  write_frame(FrameType::reply, out, frame);
}

void CycleCodec::decode(std::string_view frame, Reply& reply) {
  if (read_short_frame(frame, reply)) {
    return;
  }
  protocol::Reply& in = scratch_->reply;
  read_frame(FrameType::reply, frame, in);
  reply.sequence = in.sequence();
  reply.failed = in.kind() != protocol::Reply::DONE;
  reply.time = in.time();
  reply.next = in.next();
  reply.state_event = in.state_event();
  reply.paused = in.paused();
  reply.stop = in.stop();
  reply.wants_inputs = in.wants_inputs();
  reply.kink = in.kink();
  get_list(in.ports(), reply.ports);
  get_list(in.values(), reply.values);
  get_list(in.before(), reply.before);
  get_list(in.samples(), reply.samples);
  get_waveforms(in.waveforms(), reply.waveforms);
  reply.error = in.error();
  get_numbers(in.statistics(), reply.statistics);
}

}  // namespace tandem
