// Lets a test look at the message of an expected error.
#pragma once

#include <gtest/gtest.h>

#include <initializer_list>
#include <string>
#include <string_view>

#include "base/diagnostic.hpp"

namespace tandem {

/// Succeeds if `action` throws `Error` with a message that holds each of `words`.
template <typename Error = InputError, typename Action>
testing::AssertionResult fails_with(Action action, std::initializer_list<std::string_view> words) {
  try {
    action();
  } catch (const Error& error) {
    const std::string message = error.what();
    for (const std::string_view word : words) {
      if (message.find(word) == std::string::npos) {
        return testing::AssertionFailure() << "no '" << word << "' in: " << message;
      }
    }
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

}  // namespace tandem
