#include "interfaces/short_frames.hpp"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <array>
#include <bit>
#include <functional>

#include "interfaces/tandem.pb.h"
#include "interfaces/wire.hpp"

namespace tandem {
namespace {

using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

/// In all the lists of one message.
constexpr std::size_t most_short_items = 64;
constexpr std::size_t longest_varint = 10;

/// Field numbers below 16 have tags of one byte.
constexpr std::uint8_t number_tag(int field) {
  return field << 3;
}

constexpr std::uint8_t list_tag(int field) {
  return field << 3 | 2;
}

class FieldWriter {
 public:
  explicit FieldWriter(FrameType type) { *at_++ = static_cast<std::uint8_t>(type); }

  template <typename Number>
  void number(int field, Number value) {
    if (value != Number{}) {
      *at_++ = number_tag(field);
      put(static_cast<std::uint64_t>(value));
    }
  }

  template <typename Item, typename Part = std::identity>
  void list(int field, const std::vector<Item>& items, Part part = {}) {
    if (items.empty()) {
      return;
    }
    std::size_t bytes = 0;
    for (const Item& item : items) {
      bytes += size_of(std::invoke(part, item));
    }
    *at_++ = list_tag(field);
    put(bytes);
    for (const Item& item : items) {
      put(std::invoke(part, item));
    }
  }

  void copy_to(std::string& frame) const {
    frame.assign(reinterpret_cast<const char*>(bytes_.data()), at_ - bytes_.data());
  }

 private:
  static std::size_t size_of(double /*value*/) { return sizeof(double); }
  static std::size_t size_of(std::integral auto value) {
    return CodedOutputStream::VarintSize64(value);
  }
  void put(double value) {
    at_ = CodedOutputStream::WriteLittleEndian64ToArray(std::bit_cast<std::uint64_t>(value), at_);
  }
  void put(std::integral auto value) { at_ = CodedOutputStream::WriteVarint64ToArray(value, at_); }

  std::array<std::uint8_t, 1 + 15 * (1 + longest_varint) + most_short_items * longest_varint>
      bytes_;
  std::uint8_t* at_ = bytes_.data();
};

/// Takes fields only in the order of their numbers, and each once.
class FieldReader {
 public:
  FieldReader(FrameType type, std::string_view frame)
      : at_(reinterpret_cast<const std::uint8_t*>(frame.data())),
        end_(at_ + frame.size()),
        good_(frame.size() <= max_frame_bytes && skip(static_cast<std::uint8_t>(type))) {}

  bool took_all() const { return good_ && at_ == end_; }

  template <typename Number>
  void number(int field, Number& value) {
    value = {};
    if (skip(number_tag(field))) {
      get(value, end_);
    }
  }

  /// A list of numbers sets the length of `items`.
  template <typename Item>
  void list(int field, std::vector<Item>& items) {
    items.clear();
    for (const std::uint8_t* const end = list_end(field); good_ && at_ < end;) {
      get(items.emplace_back(), end);
    }
  }

  /// So do the ports of the inputs. Their values must then be as many.
  void list(int field, std::vector<Input>& inputs, PortIndex Input::*port) {
    inputs.clear();
    for (const std::uint8_t* const end = list_end(field); good_ && at_ < end;) {
      get(inputs.emplace_back().*port, end);
    }
  }

  void list(int field, std::vector<Input>& inputs, double Input::*value) {
    const std::uint8_t* const end = list_end(field);
    for (Input& input : inputs) {
      get(input.*value, end);
    }
    good_ = good_ && at_ == end;
  }

 private:
  bool skip(std::uint8_t byte) {
    const bool found = at_ < end_ && *at_ == byte;
    at_ += found ? 1 : 0;
    return found;
  }

  const std::uint8_t* list_end(int field) {
    std::size_t bytes = 0;
    if (skip(list_tag(field))) {
      const std::uint8_t* const start = at_;
      get(bytes, end_);
      good_ = good_ && at_ - start <= 2 && bytes <= static_cast<std::size_t>(end_ - at_);
    }
    return good_ ? at_ + bytes : at_;
  }

  void get(double& value, const std::uint8_t* end) {
    good_ = good_ && end - at_ >= std::ptrdiff_t{sizeof value};
    if (good_) {
      std::uint64_t bits = 0;
      at_ = CodedInputStream::ReadLittleEndian64FromArray(at_, &bits);
      value = std::bit_cast<double>(bits);
    }
  }

  /// A value that its type cannot hold is left to Protobuf, which has rules for that.
  template <typename Number>
  void get(Number& value, const std::uint8_t* end) {
    std::uint64_t bits = 0;
    for (unsigned shift = 0; at_ < end && shift < 64; shift += 7) {
      const std::uint8_t byte = *at_++;
      bits |= std::uint64_t{byte & 0x7FU} << shift;
      if (byte < 0x80) {
        value = static_cast<Number>(bits);
        good_ = good_ && static_cast<std::uint64_t>(value) == bits;
        return;
      }
    }
    good_ = false;
  }

  const std::uint8_t* at_;
  const std::uint8_t* end_;
  bool good_;
};

void request_fields(auto& fields, auto& request) {
  using Numbers = protocol::Request;
  fields.number(Numbers::kSequenceFieldNumber, request.sequence);
  fields.number(Numbers::kKindFieldNumber, request.kind);
  fields.number(Numbers::kTimeFieldNumber, request.now.ticks);
  fields.number(Numbers::kMicrostepFieldNumber, request.now.microstep);
  fields.number(Numbers::kUntilFieldNumber, request.until);
  fields.number(Numbers::kStateEventFieldNumber, request.state_event);
  fields.list(Numbers::kPortsFieldNumber, request.inputs, &Input::port);
  fields.list(Numbers::kValuesFieldNumber, request.inputs, &Input::value);
  fields.list(Numbers::kSampleTimesFieldNumber, request.sample_times);
  fields.number(Numbers::kLateEventsFieldNumber, request.late_events);
}

void reply_fields(auto& fields, auto& reply) {
  using Numbers = protocol::Reply;
  static_assert(Numbers::DONE == 0 && Numbers::FAILED == 1);
  fields.number(Numbers::kSequenceFieldNumber, reply.sequence);
  fields.number(Numbers::kKindFieldNumber, reply.failed);
  fields.number(Numbers::kTimeFieldNumber, reply.time);
  fields.number(Numbers::kNextFieldNumber, reply.next);
  fields.number(Numbers::kStateEventFieldNumber, reply.state_event);
  fields.number(Numbers::kPausedFieldNumber, reply.paused);
  fields.list(Numbers::kPortsFieldNumber, reply.ports);
  fields.list(Numbers::kValuesFieldNumber, reply.values);
  fields.list(Numbers::kBeforeFieldNumber, reply.before);
  fields.list(Numbers::kSamplesFieldNumber, reply.samples);
  fields.number(Numbers::kStopFieldNumber, reply.stop);
  fields.number(Numbers::kWantsInputsFieldNumber, reply.wants_inputs);
  fields.number(Numbers::kKinkFieldNumber, reply.kink);
}

}  // namespace

bool write_short_frame(const Request& request, std::string& frame) {
  if (2 * request.inputs.size() + request.sample_times.size() > most_short_items ||
      !request.failure.empty() || !request.waveforms.empty() || !request.recorded.empty() ||
      request.tolerance != 0 || request.one_step ||
      !std::ranges::all_of(request.inputs, is_constant)) {
    return false;
  }
  FieldWriter fields(FrameType::request);
  request_fields(fields, request);
  fields.copy_to(frame);
  return true;
}

bool write_short_frame(const Reply& reply, std::string& frame) {
  if (reply.ports.size() + reply.values.size() + reply.before.size() + reply.samples.size() >
          most_short_items ||
      !reply.error.empty() || !reply.statistics.empty() || !reply.waveforms.empty()) {
    return false;
  }
  FieldWriter fields(FrameType::reply);
  reply_fields(fields, reply);
  fields.copy_to(frame);
  return true;
}

bool read_short_frame(std::string_view frame, Request& request) {
  FieldReader fields(FrameType::request, frame);
  request_fields(fields, request);
  request.failure.clear();
  request.waveforms.clear();
  request.recorded.clear();
  request.tolerance = 0;
  request.one_step = false;
  return fields.took_all() && request.kind >= Request::Kind::step &&
         request.kind <= Request::Kind::finish;
}

bool read_short_frame(std::string_view frame, Reply& reply) {
  FieldReader fields(FrameType::reply, frame);
  reply_fields(fields, reply);
  reply.error.clear();
  reply.statistics.clear();
  reply.waveforms.clear();
  return fields.took_all();
}

}  // namespace tandem
