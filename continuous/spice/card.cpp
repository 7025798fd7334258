#include "continuous/spice/card.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/text.hpp"

namespace tandem::spice {
namespace {

/// Takes the next word from the front of `line`. It is empty at the end.
std::string_view take_word(std::string_view& line) {
  line.remove_prefix(std::min(line.find_first_not_of(" \t(),[]"), line.size()));
  const std::size_t length = line.starts_with('=') ? 1 : line.find_first_of(" \t(),[]=");
  const std::string_view word = line.substr(0, length);
  line.remove_prefix(word.size());
  return word;
}

std::string_view without_comment(std::string_view line) {
  for (const std::string_view comment : {";", " $", "\t$", "//"}) {
    line = line.substr(0, line.find(comment));
  }
  return line;
}

}  // namespace

void append_words(std::string_view line, std::vector<std::string>& words) {
  line = without_comment(line);
  for (std::string_view word = take_word(line); !word.empty() && words.size() <= max_netlist_words;
       word = take_word(line)) {
    words.push_back(lower_case(word));
  }
}

std::vector<std::string> words_of(std::string_view line) {
  std::vector<std::string> words;
  append_words(line, words);
  return words;
}

std::optional<double> parse_number(std::string_view word) {
  word.remove_prefix(word.starts_with('+') ? 1 : 0);
  double value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || !std::isfinite(value)) {
    return std::nullopt;
  }
  const std::string suffix = lower_case(word.substr(end - word.data()));
  constexpr std::array<std::pair<std::string_view, double>, 11> scales{{{"meg", 1e6},
                                                                        {"mil", 25.4e-6},
                                                                        {"t", 1e12},
                                                                        {"g", 1e9},
                                                                        {"k", 1e3},
                                                                        {"m", 1e-3},
                                                                        {"u", 1e-6},
                                                                        {"µ", 1e-6},
                                                                        {"n", 1e-9},
                                                                        {"p", 1e-12},
                                                                        {"f", 1e-15}}};
  for (const auto& [name, scale] : scales) {
    if (suffix.starts_with(name)) {
      return value * scale;
    }
  }
  return value;
}

bool is_source(const std::vector<std::string>& words) {
  return words.size() >= 3 && (words[0][0] == 'v' || words[0][0] == 'i');
}

std::size_t model_position(const std::vector<std::string>& words) {
  auto end = std::ranges::find(words, "=");
  end -= end == words.end() || end == words.begin() ? 0 : 1;
  end = std::find(words.begin(), end, "params:");
  return std::max<std::size_t>(end - words.begin(), 1) - 1;
}

void replace_word(std::span<std::string> lines, std::size_t position, const std::string& word) {
  for (std::string& line : lines) {
    std::string_view rest = without_comment(line.starts_with('*') ? std::string_view() : line);
    rest.remove_prefix(rest.starts_with('+') ? 1 : 0);
    for (std::string_view old = take_word(rest); !old.empty(); old = take_word(rest)) {
      if (position-- == 0) {
        line.replace(old.data() - line.data(), old.size(), word);
        return;
      }
    }
  }
}

}  // namespace tandem::spice
