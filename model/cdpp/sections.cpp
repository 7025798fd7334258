#include "model/cdpp/sections.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "base/text.hpp"
#include "model/expression/expression.hpp"

namespace tandem::cdpp {
namespace {

constexpr std::size_t max_model_file_bytes = std::size_t{1} << 20;

}  // namespace

std::vector<std::string> Line::words() const {
  std::istringstream stream(text);
  std::vector<std::string> words;
  for (std::string word; stream >> word;) {
    words.push_back(word);
  }
  return words;
}

const Line* Section::find(std::string_view key) const {
  const auto found = std::ranges::find(lines, key, &Line::key);
  return found == lines.end() ? nullptr : &*found;
}

std::size_t Section::characters() const {
  std::size_t count = name.size();
  for (const Line& line : lines) {
    count += line.key.size() + line.text.size() + 1;
  }
  return count;
}

std::vector<Section> read_sections(const std::filesystem::path& file, Allowance& characters) {
  const std::string content = read_text(file, max_model_file_bytes);
  std::vector<Section> sections;
  SourceLocation where{file.string()};
  characters.spend(content.size(), where);
  for (std::string_view rest = content; !rest.empty();) {
    const std::string_view whole = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(whole.size() + 1, rest.size()));
    ++where.line;
    const std::string plain = with_plain_blanks(whole.substr(0, whole.find('%')));
    const std::string_view text = trim(plain);
    const std::size_t colon = text.find(':');
    if (text.empty() || text.starts_with('#') || text == "\x1a") {
      continue;
    }
    if (text.starts_with('[') && text.ends_with(']')) {
      sections.push_back({lower_case(trim(text.substr(1, text.size() - 2))), {}, where});
    } else if (sections.empty()) {
      throw InputError(where, "expected a section such as [top] before " + in_quotes(text));
    } else if (colon != std::string_view::npos) {
      sections.back().lines.push_back({lower_case(trim(text.substr(0, colon))),
                                       std::string(trim(text.substr(colon + 1))), where});
    } else if (!sections.back().lines.empty()) {
      sections.back().lines.back().text += " " + std::string(text);
    } else {
      throw InputError(where, "expected 'key : value', not " + in_quotes(text));
    }
  }
  return sections;
}

void Names::declare(const Section& section, std::string_view key) {
  for (const Line& line : section.lines) {
    for (const std::string& word : line.key == key ? line.words() : std::vector<std::string>{}) {
      declare(word);
    }
  }
}

const std::string& Names::declare(const std::string& word) {
  const auto [entry, added] = spellings_.try_emplace(lower_case(word), word);
  std::string& name = entry->second;
  if (added) {
    std::ranges::replace_if(
        name, [](unsigned char c) { return c > 127 || std::isalnum(c) == 0; }, '_');
    const bool reserved = what_ == "variable" && (name == "e" || name == "t" || name == "value" ||
                                                  name == "pi" || name == "inf");
    name.insert(0, is_valid_name(name) && !reserved ? "" : "n_");
    while (!taken_.insert(name).second) {
      name += name.ends_with('_') ? std::to_string(all_.size()) : "_";
    }
    all_.push_back(name);
  }
  return name;
}

const std::string* Names::find(const std::string& word) const {
  const auto found = spellings_.find(lower_case(word));
  return found == spellings_.end() ? nullptr : &found->second;
}

const std::string& Names::at(const std::string& word, const SourceLocation& where) const {
  const std::string* name = find(word);
  if (name == nullptr) {
    throw InputError(
        where, fmt::format("unknown {} {}{}", what_, in_quotes(word), suggestion(word, all_)));
  }
  return *name;
}

std::string Names::toml_list() const {
  std::string text;
  for (const std::string& name : all_) {
    text += (text.empty() ? "\"" : ", \"") + name + "\"";
  }
  return "[" + text + "]";
}

}  // namespace tandem::cdpp
