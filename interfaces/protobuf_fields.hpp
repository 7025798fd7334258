// Between plain values and Protobuf's classes, for the sources that implement wire.hpp.
#pragma once

#include <algorithm>

#include "base/text.hpp"
#include "interfaces/tandem.pb.h"
#include "interfaces/wire.hpp"

namespace tandem {

inline void write_frame(FrameType type, const google::protobuf::MessageLite& message,
                        std::string& frame) {
  const std::size_t size = message.ByteSizeLong();
  if (size >= max_frame_bytes) {
    throw RunError("a message is larger than the limit of 64 MiB");
  }
  frame.resize(size + 1);
  frame[0] = static_cast<char>(type);
  message.SerializeWithCachedSizesToArray(reinterpret_cast<std::uint8_t*>(frame.data() + 1));
}

inline void read_frame(FrameType type, std::string_view frame,
                       google::protobuf::MessageLite& message) {
  if (frame_type(frame) != type || frame.size() > max_frame_bytes ||
      !message.ParseFromArray(frame.data() + 1, static_cast<int>(frame.size() - 1))) {
    throw RunError("a malformed message arrived where a " + message.GetTypeName() + " was due");
  }
}

/// Protobuf refuses a string that is not UTF-8, and an error message may quote anything.
inline std::string as_utf8(std::string text) {
  std::ranges::replace(text, '\0', ' ');
  // The blanks keep its ends from being taken for a file's byte-order mark or end mark.
  const std::string padded = decode_text("  " + text + " ", "");
  return padded.substr(2, padded.size() - 3);
}

inline void put_numbers(const std::map<std::string, double>& numbers,
                        google::protobuf::RepeatedPtrField<protocol::Parameter>& out) {
  for (const auto& [name, value] : numbers) {
    protocol::Parameter& added = *out.Add();
    added.set_name(as_utf8(name));
    added.set_value(value);
  }
}

inline void get_numbers(const google::protobuf::RepeatedPtrField<protocol::Parameter>& in,
                        std::map<std::string, double>& numbers) {
  numbers.clear();
  for (const protocol::Parameter& number : in) {
    numbers[number.name()] = number.value();
  }
}

template <typename List, typename Field>
void put_list(const List& list, Field* field) {
  if (!list.empty()) {
    field->Add(list.begin(), list.end());
  }
}

template <typename Field, typename List>
void get_list(const Field& field, List& list) {
  list.assign(field.begin(), field.end());
}

}  // namespace tandem
