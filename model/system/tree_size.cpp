#include "model/system/tree_size.hpp"

#include <algorithm>

namespace tandem {
namespace {

constexpr std::size_t max_toml_values = 1'200'000;
constexpr std::size_t max_xml_elements = 2'000'000;
constexpr std::size_t max_xml_attributes = 6'000'000;
constexpr std::size_t max_json_values = 5'000'000;

/// The index of the last character of the TOML or JSON string that opens at `at`.
std::size_t end_of_string(std::string_view text, std::size_t at) {
  const char quote = text[at];
  const std::string close(text.substr(at, 3) == std::string(3, quote) ? 3 : 1, quote);
  for (at += close.size(); at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (text[at] == quote && text.substr(at).starts_with(close)) {
      return close.size() == 1 ? at : std::min(text.find_first_not_of(quote, at), text.size()) - 1;
    }
  }
  return text.size();
}

}  // namespace

Allowance toml_allowance() {
  return {"the file, with what it includes, has", max_toml_values, "keys and values"};
}

void check_toml_size(std::string_view text, const std::string& file, int max_depth) {
  Allowance values = toml_allowance();
  const SourceLocation whole{file};
  int dots = 0;
  int brackets = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    brackets += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    dots += c == '.' ? 1 : 0;
    if (c == '"' || c == '\'') {
      at = end_of_string(text, at);
    } else if (c == '#') {
      at = std::min(text.find('\n', at), text.size()) - 1;
    } else if (c == '=' || c == ']' || c == ',' || c == '\n') {
      // A key, a header or an item has ended. The dots of the first two each make a table.
      values.spend(c == '\n' ? 0 : c == ',' ? 1 : 1 + dots, whole);
      dots = 0;
    } else if (std::max(dots, brackets) > max_depth) {
      const auto line = 1 + std::count(text.begin(), text.begin() + at, '\n');
      throw InputError({file, static_cast<int>(line)},
                       "keys or values are nested deeper than " + limit_text(max_depth));
    }
  }
}

void check_xml_size(std::string_view text, const std::string& file) {
  std::size_t elements = 0;
  std::size_t attributes = 0;
  for (std::size_t at = 1; at < text.size(); ++at) {
    elements += text[at - 1] == '<' && text[at] != '/' ? 1 : 0;
    if (text[at - 1] == '=') {
      const std::size_t next = std::min(text.find_first_not_of(" \t\n", at), text.size() - 1);
      attributes += text[next] == '"' || text[next] == '\'' ? 1 : 0;
    }
  }
  Allowance("the XML has", max_xml_elements, "elements").spend(elements, {file});
  Allowance("the XML has", max_xml_attributes, "attributes").spend(attributes, {file});
}

void check_json_size(std::string_view text, const SourceLocation& where, int max_depth) {
  Allowance values("the JSON has", max_json_values, "values");
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"') {
      at = end_of_string(text, at);
    } else if (c == ',') {
      values.spend(1, where);
    } else if (c == ']' || c == '}') {
      values.spend(1, where);
      --depth;
    } else if ((c == '[' || c == '{') && ++depth > max_depth) {
      throw InputError(where, "the JSON is nested deeper than " + limit_text(max_depth));
    }
  }
}

}  // namespace tandem
