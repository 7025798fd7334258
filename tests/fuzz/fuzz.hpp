// The entry point of a fuzzer, whose source file defines `fuzz_one`. A reader may refuse its input
// with one of Tandem's two errors; any other exception is a finding.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string_view>

#include "base/diagnostic.hpp"

namespace tandem {

void fuzz_one(std::string_view input);

/// Runs a step that has to succeed, since the input was accepted before.
template <typename Check>
void must_hold(Check check) {
  try {
    if (!check()) {
      throw std::logic_error("a round trip changed the input");
    }
  } catch (const std::runtime_error& error) {
    throw std::logic_error(error.what());
  }
}

}  // namespace tandem

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    tandem::fuzz_one({reinterpret_cast<const char*>(data), size});
  } catch (const tandem::InputError&) {
  } catch (const tandem::RunError&) {
  }
  return 0;
}
