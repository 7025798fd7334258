#include "continuous/fmu/log.hpp"

#include <fmt/core.h>

#include <array>
#include <cstdarg>
#include <cstdio>

#include "base/text.hpp"

namespace tandem::fmi {
namespace {

constexpr int max_warnings = 20;
constexpr std::size_t max_complaint = 2000;

}  // namespace

Log::~Log() {
  if (listener() == this) {
    listener() = nullptr;
  }
}

void Log::formatted(void*, const char*, Status status, const char*, const char* format, ...) {
  if (status == Status::ok) {
    return;
  }
  std::array<char, max_complaint> text{};
  va_list arguments;
  va_start(arguments, format);
  std::vsnprintf(text.data(), text.size(), format != nullptr ? format : "", arguments);
  va_end(arguments);
  plain(nullptr, status, nullptr, text.data());
}

void Log::plain(void*, Status status, const char*, const char* message) {
  if (status == Status::ok) {
    return;
  }
  const std::string_view text = trim(message != nullptr ? message : "").substr(0, max_complaint);
  Log* const log = listener();
  if (log == nullptr) {  // from a thread of the FMU's own
    fmt::print(stderr, "{}\n", text);
  } else if (status == Status::warning && ++log->warnings_ <= max_warnings) {
    fmt::print(stderr, "{}: warning: {}{}\n", log->component_, text,
               log->warnings_ == max_warnings ? " (further warnings are not shown)" : "");
  } else if (status > Status::warning && log->complaint_.size() < max_complaint) {
    log->complaint_ += fmt::format("{} {}", log->complaint_.empty() ? ":" : "", text);
  }
}

}  // namespace tandem::fmi
