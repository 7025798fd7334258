#include "cli/run/progress_line.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>

namespace tandem {

void ProgressLine::show(Ticks now, std::uint64_t events) {
  if (::isatty(STDERR_FILENO) == 0) {
    return;
  }
  const double seconds = base_.seconds(now);
  const double stop = base_.seconds(stop_);
  const std::string line = fmt::format("\r{:3.0f}%  t = {:.6g} s of {:.6g} s, {} events\x1b[K",
                                       stop > 0 ? 100 * seconds / stop : 0, seconds, stop, events);
  std::fputs(line.c_str(), stderr);
  shown_ = true;
}

void ProgressLine::announce(const Verdict& verdict) const {
  if (shown_) {
    clear();
    std::fputs(to_text({verdict.name, verdict.outcome, verdict.detail}).c_str(), stderr);
  }
}

void ProgressLine::clear() const {
  if (shown_) {
    std::fputs("\r\x1b[K", stderr);
  }
}

}  // namespace tandem
