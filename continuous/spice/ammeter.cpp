#include "continuous/spice/ammeter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <span>

#include "base/text.hpp"
#include "continuous/spice/card.hpp"
#include "continuous/spice/expansion.hpp"

namespace tandem::spice {
namespace {

std::string element_name(const Ammeter& ammeter) {
  return fmt::to_string(fmt::join(ammeter.path, "."));
}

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
    throw InputError(ammeter.where, in_quotes(element_name(ammeter)) +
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
                  in_quotes(element_name(ammeter)),
                  letters.empty() ? "" : fmt::format(" or a letter of '{}'", letters),
                  element_name(ammeter), letters.empty() ? '1' : letters[0]));
}

/// The lines of the netlist, under the empty name, and of the files that it includes.
class DeckEditor {
 public:
  DeckEditor(std::vector<std::string> lines, const Layout& layout) : layout_(layout) {
    files_[""].lines = std::move(lines);
  }

  void insert(const Ammeter& ammeter, const SourceLocation& place) {
    File& file = open(place.file);
    const std::span<std::string> card = card_at(file, place.line - 1);
    std::vector<std::string> words;
    for (const std::string_view line : card) {
      append_words(line.starts_with('*') ? "" : line.substr(line.starts_with('+') ? 1 : 0), words);
    }
    const std::size_t position = terminal_position(ammeter, words);
    replace_word(card, position, ammeter.node);
    file.sources_before[place.line - 1].push_back(
        fmt::format("v{0} {1} {0} 0", ammeter.node, words[position]));
  }

  Deck finish() {
    if (files_.size() > 1) {
      include_copies();
    }
    Deck deck{written(files_.at(""))};
    for (const auto& [name, file] : files_) {
      if (!name.empty()) {
        deck.copies.resize(files_.size() - 1);
        deck.copies[file.number] = fmt::format("{}\n", fmt::join(written(file), "\n"));
      }
    }
    return deck;
  }

 private:
  struct File {
    std::size_t number = 0;
    std::vector<std::string> lines;
    std::map<std::size_t, std::vector<std::string>> sources_before;  ///< by the index of a line
  };

  File& open(const std::string& name) {
    const auto [entry, is_new] = files_.try_emplace(name);
    if (is_new) {
      entry->second.number = files_.size() - 2;
      const std::string text = read_text(name, max_included_file_bytes);
      for (std::size_t at = 0, end = 0; at < text.size(); at = end + 1) {
        end = std::min(text.find('\n', at), text.size());
        entry->second.lines.emplace_back(trim(std::string_view(text).substr(at, end - at)));
      }
    }
    return entry->second;
  }

  static std::span<std::string> card_at(File& file, std::size_t first) {
    std::size_t end = first + 1;
    while (end < file.lines.size() &&
           (file.lines[end].empty() || file.lines[end].find_first_of("+*;$") == 0)) {
      ++end;
    }
    return std::span(file.lines).subspan(first, end - first);
  }

  /// All files are copied, since a copy is not where the paths that it gives start from.
  void include_copies() {
    std::map<std::pair<std::string, std::size_t>, std::string> cards;
    for (const Inclusion& inclusion : layout_.inclusions) {
      std::string& card = cards[{inclusion.place.file, inclusion.place.line - 1}];
      card = inclusion.file.empty() ? open(inclusion.place.file).lines[inclusion.place.line - 1]
                                    : fmt::format("{} {}/{} {}", inclusion.verb, copies_folder,
                                                  open(inclusion.file).number, inclusion.section);
    }
    for (auto& [name, file] : files_) {
      for (std::size_t i = 0; i < file.lines.size(); ++i) {
        // ngspice also opens what a library includes in the sections that nothing uses.
        const bool includes = lower_case(file.lines[i].substr(0, 4)) == ".inc";
        const auto card = cards.find({name, i});
        file.lines[i] = card != cards.end() ? card->second : includes ? "*" : file.lines[i];
      }
    }
  }

  static std::vector<std::string> written(const File& file) {
    std::vector<std::string> lines;
    for (std::size_t i = 0; i < file.lines.size(); ++i) {
      if (const auto sources = file.sources_before.find(i); sources != file.sources_before.end()) {
        lines.insert(lines.end(), sources->second.begin(), sources->second.end());
      }
      lines.push_back(file.lines[i]);
    }
    return lines;
  }

  const Layout& layout_;
  std::map<std::string, File> files_;
};

}  // namespace

std::string Ammeter::vector() const {
  const std::span<const std::string> instances(path.begin(), path.end() - 1);
  return instances.empty() ? fmt::format("v{}#branch", node)
                           : fmt::format("v.{}.v{}#branch", fmt::join(instances, "."), node);
}

Deck insert_ammeters(std::vector<std::string> lines, const std::string& file,
                     const std::vector<Ammeter>& ammeters) {
  if (ammeters.empty()) {
    return {std::move(lines)};
  }
  const Layout layout = find_layout(lines, file);
  DeckEditor editor(std::move(lines), layout);
  for (const Ammeter& ammeter : ammeters) {
    for (const SourceLocation& place : layout.find(ammeter.path, ammeter.where)) {
      editor.insert(ammeter, place);
    }
  }
  return editor.finish();
}

}  // namespace tandem::spice
