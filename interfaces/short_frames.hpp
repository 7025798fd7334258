// A shortcut for the requests and replies that make up nearly all traffic: short ones that hold
// only numbers. It writes the bytes that Protobuf's classes would write, several times as fast.
// Each function returns false for any other message, which is then left to those classes.
#pragma once

#include <string>
#include <string_view>

#include "interfaces/messages.hpp"

namespace tandem {

/// Whether the input goes on the wire as a port and a value alone.
inline bool is_constant(const Input& input) {
  return !input.smooth && input.slope == decltype(input.slope){};
}

bool write_short_frame(const Request& request, std::string& frame);
bool write_short_frame(const Reply& reply, std::string& frame);

/// After false the message holds rubbish.
bool read_short_frame(std::string_view frame, Request& request);
bool read_short_frame(std::string_view frame, Reply& reply);

}  // namespace tandem
