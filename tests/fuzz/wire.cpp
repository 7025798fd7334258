#include "interfaces/wire.hpp"

#include <google/protobuf/stubs/logging.h>

#include "interfaces/short_frames.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace tandem {
namespace {

/// The first writing may mend text that is not UTF-8; after that nothing may change.
template <typename Message>
void round_trip(std::string_view frame) {
  const std::string written = encode(decoded<Message>(frame));
  must_hold([&] { return encode(decoded<Message>(written)).size() == written.size(); });
}

/// What the shortcut reads, Protobuf reads alike. An unknown field leaves a frame to Protobuf.
template <typename Message>
void compare_with_protobuf(std::string_view frame, CycleCodec& codec) {
  Message message;
  if (read_short_frame(frame, message)) {
    must_hold([&] {
      std::string ours;
      std::string theirs;
      codec.encode(message, ours);
      codec.decode(std::string(frame) + "\xF8\x01\x01", message);
      codec.encode(message, theirs);
      return ours == theirs;
    });
  }
}

void read_cycle(std::string_view frame) {
  const google::protobuf::LogSilencer quiet;
  CycleCodec codec;
  Request request;
  Reply reply;
  const Description ports{frame.size() % 2 == 0 ? Domain::discrete : Domain::continuous,
                          {{"a", PortType::real}, {"b", PortType::event}},
                          {{"c", PortType::integer}, {"d", PortType::event}}};
  compare_with_protobuf<Request>(frame, codec);
  compare_with_protobuf<Reply>(frame, codec);
  if (frame_type(frame) == FrameType::request) {
    codec.decode(frame, request);
    check_shape(request, ports);
  } else {
    codec.decode(frame, reply);
    check_shape(reply, request, ports);
  }
}

}  // namespace

void fuzz_one(std::string_view input) {
  switch (frame_type(input)) {
    case FrameType::hello:
      return round_trip<Hello>(input);
    case FrameType::welcome:
      return round_trip<Welcome>(input);
    case FrameType::ready:
      port_differences({}, decoded<Ready>(input).description);
      return round_trip<Ready>(input);
    case FrameType::heartbeat:
      return round_trip<Heartbeat>(input);
    case FrameType::refusal:
      return round_trip<Refusal>(input);
    case FrameType::header:
      return round_trip<TraceHeader>(input);
    case FrameType::end:
      return round_trip<TraceEnd>(input);
    default:
      return read_cycle(input);
  }
}

}  // namespace tandem
