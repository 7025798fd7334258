#include "base/diagnostic.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace tandem {
namespace {

constexpr std::size_t longest_quote = 120;
constexpr std::size_t most_names_listed = 16;

std::string place_prefix(const SourceLocation& where) {
  if (where.file.empty()) {
    return "";
  }
  return where.line > 0 ? fmt::format("{}:{}: ", where.file, where.line) : where.file + ": ";
}

bool same_letter(unsigned char a, unsigned char b) {
  return std::tolower(a) == std::tolower(b);
}

/// Edit distance that ignores case and counts a swap of neighbours as one edit.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const std::size_t width = b.size() + 1;
  std::vector<std::size_t> cost((a.size() + 1) * width);
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& best = cost[i * width + j];
      if (i == 0 || j == 0) {
        best = i + j;
        continue;
      }
      best = std::min({cost[(i - 1) * width + j] + 1, cost[i * width + j - 1] + 1,
                       cost[(i - 1) * width + j - 1] + !same_letter(a[i - 1], b[j - 1])});
      if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1])) {
        best = std::min(best, cost[(i - 2) * width + j - 2] + 1);
      }
    }
  }
  return cost.back();
}

}  // namespace

InputError::InputError(const SourceLocation& where, const std::string& cause)
    : std::runtime_error(place_prefix(where) + cause) {}

std::string suggestion(std::string_view name, const std::vector<std::string>& known) {
  name = name.substr(0, longest_quote);
  const std::string* nearest = nullptr;
  std::size_t least = name.size() / 3 + 2;
  for (const std::string& candidate : known) {
    const std::string_view other = std::string_view(candidate).substr(0, longest_quote);
    if (other.size() >= name.size() + least || name.size() >= other.size() + least) {
      continue;
    }
    if (const std::size_t distance = edit_distance(name, other); distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  if (nearest != nullptr) {
    return fmt::format("; did you mean {}?", in_quotes(*nearest));
  }
  if (known.empty() || known.size() > most_names_listed) {
    return "";
  }
  std::string list;
  for (const std::string& candidate : known) {
    const std::string shown = in_quotes(candidate);
    list += (list.empty() ? "; choose from: " : ", ") + shown.substr(1, shown.size() - 2);
  }
  return list;
}

std::string in_quotes(std::string_view text) {
  std::string result = "'";
  for (const unsigned char c : text) {
    const bool continues_character = (c & 0xC0) == 0x80;
    if (result.size() > longest_quote && (!continues_character || result.size() > 128)) {
      result += "...";
      break;
    }
    result += c < 0x20 || c == 0x7F ? fmt::format("\\x{:02x}", c) : std::string(1, char(c));
  }
  return result + "'";
}

}  // namespace tandem
