#include "continuous/spice/ammeter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "continuous/spice/card.hpp"

namespace tandem::spice {
namespace {

/// The letters of a transistor's terminals, in the order of its card.
std::string_view terminal_letters(char kind) {
  return kind == 'q' ? "cbes" : kind == 'm' ? "dgsb" : kind == 'j' || kind == 'z' ? "dgs" : "";
}

/// Of the terminals that carry a current. Those that control a source or a switch carry none.
std::size_t terminal_count(const std::vector<std::string>& words) {
  const char kind = words[0][0];
  if (std::string_view("rclvidbefghsw").find(kind) != std::string_view::npos) {
    return std::min<std::size_t>(2, words.size() - 1);
  }
  if (kind == 'a' || kind == 'k' || kind == 'u') {
    return 0;
  }
  std::size_t model = model_position(words);
  // A transistor's model may be followed by its area, or by "off".
  while (!terminal_letters(kind).empty() && model > 4 &&
         (words[model] == "off" || words[model] == "thermal" || words[model][0] == '{' ||
          words[model].find_first_not_of("0123456789.e+-") == std::string::npos)) {
    --model;
  }
  return kind == 't' ? std::min<std::size_t>(4, words.size() - 1)
                     : std::max<std::size_t>(model, 1) - 1;
}

std::size_t terminal_position(const Ammeter& ammeter, const std::vector<std::string>& words) {
  const std::size_t count = terminal_count(words);
  if (count == 0) {
    throw InputError(ammeter.where, in_quotes(ammeter.element) +
                                        " has no terminals of the usual kind; put a 0 V source in "
                                        "series with the wire, and ask for its current");
  }
  const std::string_view letters = terminal_letters(words[0][0]).substr(0, count);
  for (std::size_t position = 1; position <= count; ++position) {
    if (ammeter.terminal == std::to_string(position) || (ammeter.terminal.empty() && count <= 2) ||
        (position <= letters.size() && ammeter.terminal == letters.substr(position - 1, 1))) {
      return position;
    }
  }
  throw InputError(
      ammeter.where,
      fmt::format("name one of the {} terminals of {}, by its number{}, as in \"i({}, {})\"", count,
                  in_quotes(ammeter.element),
                  letters.empty() ? "" : fmt::format(" or a letter of '{}'", letters),
                  ammeter.element, letters.empty() ? '1' : letters[0]));
}

}  // namespace

std::string insert_ammeter(Ammeter& ammeter, std::span<std::string> lines) {
  std::vector<std::string> words;
  for (const std::string_view line : lines) {
    append_words(line.starts_with('*') ? "" : line.substr(line.starts_with('+') ? 1 : 0), words);
  }
  const std::size_t position = terminal_position(ammeter, words);
  ammeter.node = words[position];
  replace_word(lines, position, ammeter.name);
  return fmt::format("v{0} {1} {0} 0", ammeter.name, ammeter.node);
}

}  // namespace tandem::spice
