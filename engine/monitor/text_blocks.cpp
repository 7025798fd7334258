#include "engine/monitor/text_blocks.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_line_bytes = std::size_t{16} << 20;
constexpr std::size_t max_wide_bytes = std::size_t{256} << 20;
/// A quote that is not closed within so many bytes is plain text.
constexpr std::size_t longest_quote = std::size_t{1} << 20;

bool is_plain_text(std::string_view bytes) {
  unsigned char odd = 0;
  for (const char c : bytes) {
    odd |= static_cast<unsigned char>(c < '\t' || c == '\r' || c == '\x1a');
    odd |= static_cast<unsigned char>(c) >> 7;
  }
  return odd == 0;
}

}  // namespace

/// Just past the last line end that may end a block, or 0.
std::size_t TextBlocks::last_break() const {
  std::size_t limit = std::string::npos;
  for (std::size_t open = 0;
       has_cells_ && (open = pending_.find('"', open)) != std::string::npos;) {
    if (open > 0 &&
        std::string_view(",;\t| \r\n\"").find(pending_[open - 1]) == std::string::npos) {
      ++open;
      continue;
    }
    const std::size_t close = pending_.find('"', open + 1);
    const bool is_last =
        close == std::string::npos || pending_.find_first_of("\r\n", close) == std::string::npos;
    if (is_last) {
      limit = pending_.size() - open < longest_quote ? open : limit;
      break;
    }
    open = close + 1;
  }
  return pending_.find_last_of("\r\n", limit) + 1;
}

/// UTF-16 and UTF-32 are only decoded whole.
std::string_view TextBlocks::decode_all() {
  for (std::string_view bytes; !(bytes = source_.next()).empty();) {
    if ((pending_ += bytes).size() > max_wide_bytes) {
      throw InputError("a file in UTF-16 has a limit of 256 MiB; save it as UTF-8");
    }
  }
  return block_ = decode_text(std::exchange(pending_, {}), "");
}

std::string_view TextBlocks::next() {
  constexpr int most_lines = std::numeric_limits<int>::max() / 2;  // they only locate errors
  lines_before_ =
      std::min(lines_before_, most_lines) + static_cast<int>(std::ranges::count(block_, '\n'));
  block_.clear();
  if (!std::exchange(has_begun_, true)) {
    const std::string_view start = source_.peek(4).substr(0, 4);
    if (start.find('\0') != std::string::npos || start.starts_with("\xff\xfe") ||
        start.starts_with("\xfe\xff")) {
      return decode_all();
    }
  }
  for (bool has_more = true; block_.empty() && has_more;) {
    std::string_view bytes = source_.next();
    has_more = !bytes.empty();
    bytes.remove_prefix(std::exchange(after_return_, false) && bytes.starts_with('\n') ? 1 : 0);
    pending_ += bytes;
    const std::size_t end = has_more ? last_break() : pending_.size();
    if (end == 0 && pending_.size() > max_line_bytes) {
      throw InputError("a line is longer than the limit of 16 MiB");
    }
    const std::string_view lines = std::string_view(pending_).substr(0, end);
    if (lines.find('\0') != std::string::npos) {
      throw InputError("this is not a text file: it holds a zero byte");
    }
    after_return_ = end == pending_.size() && lines.ends_with('\r');
    is_plain_text(lines) ? block_.assign(lines) : block_.assign(decode_text(lines, ""));
    pending_.erase(0, end);
  }
  return block_;
}

}  // namespace tandem
