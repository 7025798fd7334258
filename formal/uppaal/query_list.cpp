#include "formal/uppaal/query_list.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

#include "base/text.hpp"
#include "formal/uppaal/document.hpp"

namespace tandem::uppaal {
namespace {

constexpr std::size_t max_queries = 10'000;

/// The length of the comment at the start of `text`; 0 if there is none or it is never closed.
std::size_t comment_length(std::string_view text) {
  if (text.starts_with("//")) {
    return std::min(text.find('\n'), text.size());
  }
  const std::size_t end = text.starts_with("/*") ? text.find("*/", 2) : text.npos;
  return end == text.npos ? 0 : end + 2;
}

/// The length of a backslash that ends a line, with that line end; else 0.
std::size_t continuation_length(std::string_view text) {
  if (!text.starts_with('\\')) {
    return 0;
  }
  const std::size_t next = text.find_first_not_of(" \t", 1);
  return next != text.npos && text[next] == '\n' ? next + 1 : 0;
}

}  // namespace

bool is_heading(std::string_view formula) {
  return formula.empty() || formula.starts_with("==") || formula.starts_with("---") ||
         formula.starts_with("**");
}

Allowance query_allowance() {
  return {"there are", max_queries, "queries"};
}

std::vector<QueryText> parse_queries(std::string_view text, const std::string& file) {
  std::vector<QueryText> queries;
  Allowance query_count = query_allowance();
  QueryText next{.file = file};
  const auto finish = [&] {
    if (!is_heading(next.formula.text)) {
      query_count.spend(1, {file, next.formula.line});
      queries.push_back(std::exchange(next, {.file = file}));
    }
    next.formula = {};
  };
  for (int line = 1; !text.empty();) {
    std::size_t length = std::max(comment_length(text), continuation_length(text));
    if (length == 0 && text.starts_with("/*")) {
      throw InputError({file, line}, "this comment is never closed");
    }
    if (length > 0 && !next.formula.text.empty()) {
      next.formula.text += ' ';
    } else if (length > 0 && text[0] == '/') {
      next.comment = trim(text.substr(2, length - (text[1] == '*' ? 4 : 2)));
    } else if (length == 0 && text[0] == '\n') {
      finish();
    } else if (length == 0 && (!next.formula.text.empty() || !trim(text.substr(0, 1)).empty())) {
      next.formula.line = next.formula.text.empty() ? line : next.formula.line;
      next.formula.text += text[0];
    }
    length = std::max<std::size_t>(length, 1);
    line += static_cast<int>(std::ranges::count(text.substr(0, length), '\n'));
    text.remove_prefix(length);
  }
  finish();
  return queries;
}

std::vector<QueryText> read_queries(const std::filesystem::path& file) {
  return parse_queries(read_text(file), file.string());
}

std::string one_line(std::string_view formula) {
  std::string result;
  while (!formula.empty()) {
    const std::size_t skipped = std::max(comment_length(formula), continuation_length(formula));
    if (skipped == 0 && formula.starts_with("/*")) {
      return result + "/*";
    }
    if (skipped == 0 && std::isspace(static_cast<unsigned char>(formula[0])) == 0) {
      result += formula[0];
    } else if (!result.empty() && result.back() != ' ') {
      result += ' ';
    }
    formula.remove_prefix(std::max<std::size_t>(skipped, 1));
  }
  return std::string(trim(result));
}

}  // namespace tandem::uppaal
