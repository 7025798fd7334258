#include "sdk/hdl/ghdl_messages.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

namespace tandem::hdl {
namespace {

constexpr std::array<std::string_view, 2> announcements = {"loading VPI module '",
                                                           "VPI module loaded!"};

bool end_was_asked_for = false;

/// Stands in for a standard stream, and passes its text on at once.
class WatchedStream {
 public:
  static FILE* around(FILE* target) {
    const auto write = [](void* self, const char* text, std::size_t size) {
      static_cast<WatchedStream*>(self)->write({text, size});
      return static_cast<ssize_t>(size);
    };
    FILE* stream = fopencookie(new WatchedStream(target), "w", {.write = write});
    if (stream == nullptr) {
      return target;
    }
    std::setvbuf(stream, nullptr, _IONBF, 0);
    return stream;
  }

 private:
  explicit WatchedStream(FILE* target) : target_(target) {}

  void write(std::string_view text) {
    while (!text.empty()) {
      const std::string_view piece = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
      text.remove_prefix(piece.size());
      line_ += piece;
      if (std::ranges::none_of(announcements, [&](auto text) { return line_.starts_with(text); })) {
        std::fwrite(piece.data(), 1, piece.size(), target_);
      }
      if (line_.ends_with('\n')) {
        end_line();
      }
    }
    std::fflush(target_);
  }

  /// A limit reads "stopped @1ns by --stop-delta=5000" or "stopped by --stop-time @1ns".
  void end_line() {
    const auto has = [&](const char* words) { return line_.find(words) != std::string::npos; };
    if (has("simulation finished @") || has("simulation stopped ")) {
      end_was_asked_for = !has(" by --");
    }
    line_.clear();
  }

  FILE* target_;
  std::string line_;
};

__attribute__((constructor)) void watch_ghdl_streams() {
  if (std::getenv("TANDEM_GHDL") != nullptr) {
    stdout = WatchedStream::around(stdout);
    stderr = WatchedStream::around(stderr);
  }
}

}  // namespace

bool ghdl_was_asked_to_end() {
  return end_was_asked_for;
}

}  // namespace tandem::hdl
