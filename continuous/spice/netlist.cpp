#include "continuous/spice/netlist.hpp"

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "continuous/spice/card.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::spice {
namespace {

constexpr std::size_t max_netlist_lines = 1'000'000;

/// Other analyses than the transient one, requests for results, and what would change the first or
/// last line.
constexpr std::array<std::string_view, 21> replaced_cards{
    ".op",    ".dc",   ".ac",      ".noise", ".tf",    ".pz",       ".sens",
    ".disto", ".pss",  ".sp",      ".save",  ".print", ".plot",     ".probe",
    ".width", ".meas", ".measure", ".four",  ".end",   ".backanno", ".title"};

/// Control commands that ngspice runs before it reads the circuit: they load models.
constexpr std::array<std::string_view, 6> kept_commands{".control",      ".endc",   "pre_osdi",
                                                        "pre_codemodel", "pre_set", "pre_unset"};

}  // namespace

Netlist::Netlist(std::string_view text, const std::string& file) {
  split(text, file);
  classify(file);
  index_names();
  if (element_names_.empty() && !includes_files_) {
    throw InputError({file}, "the netlist has no elements; its first line is its title");
  }
  directives_ = follow_expansion(lines_, file);
  for (const Card& card : cards_) {
    if (card.is_command && std::ranges::count(kept_commands, card.words[0]) == 0) {
      blank(card);
    }
  }
  for (std::string& line : lines_) {
    line = line.starts_with("*#") ? "*" : line;
  }
}

void Netlist::split(std::string_view text, const std::string& file) {
  const SourceLocation whole{file};
  Allowance line_count("the netlist has", max_netlist_lines, "lines");
  Allowance word_count("the netlist has", max_netlist_words, "words");
  for (std::size_t at = 0; at < text.size();) {
    line_count.spend(1, whole);
    const std::size_t end = std::min(text.find('\n', at), text.size());
    const std::string plain = with_plain_blanks(text.substr(at, end - at));
    const std::string_view line = trim(plain);
    const std::size_t index = lines_.size();
    at = end + 1;
    // ngspice drops empty lines before it counts, and takes a comment that starts with "*#" for a
    // command. It follows an .include even in the place of the title.
    const bool is_title = index == 0 && !lower_case(line).starts_with(".inc");
    const bool idle = is_title || line.empty() || line.starts_with('*');
    lines_.emplace_back(idle && (is_title || !line.starts_with("*#")) ? "*" : line);
    if (idle) {
      continue;
    }
    const bool continues = line.starts_with('+') && !cards_.empty();
    Card& card = continues ? cards_.back() : cards_.emplace_back(Card{index});
    const std::size_t before = card.words.size();
    card.last = index;
    append_words(line.substr(continues ? 1 : 0), card.words);
    word_count.spend(card.words.size() - before, whole);
    if (card.words.empty()) {
      cards_.pop_back();
    }
  }
}

void Netlist::classify(const std::string& file) {
  int depth = 0;
  const Card* control = nullptr;
  bool ended = false;
  for (Card& card : cards_) {
    const std::string& head = card.words[0];
    control = head == ".control" ? &card : control;
    card.is_command = control != nullptr;
    // ngspice reads on after .end. What is there may be notes, unless it starts with a dot.
    const bool is_note = ended && !card.is_command && depth == 0 && head[0] != '.';
    depth += head == ".subckt" ? 1 : 0;
    card.top_level = depth == 0 && !card.is_command && !is_note;
    depth -= head == ".ends" ? 1 : 0;
    includes_files_ |= head.starts_with(".inc") || head == ".lib";
    if (is_note && !first_note_) {
      first_note_ = {file, static_cast<int>(card.first + 1)};
    }
    if (is_note || std::ranges::count(replaced_cards, head) != 0) {
      blank(card);
    }
    control = head == ".endc" ? nullptr : control;
    ended |= head == ".end";
  }
  if (control != nullptr) {
    throw InputError({file, static_cast<int>(control->first + 1)}, "'.control' lacks its '.endc'");
  }
}

void Netlist::blank(const Card& card) {
  for (std::size_t index = card.first; index <= card.last; ++index) {
    lines_[index] = "*";
  }
}

void Netlist::index_element(const Card& card) {
  const std::vector<std::string>& words = card.words;
  element_names_.push_back(words[0]);
  const bool two_ends = std::string_view("rclvibd").find(words[0][0]) != std::string_view::npos;
  const std::size_t end = two_ends ? std::min<std::size_t>(3, words.size()) : words.size();
  node_candidates_.insert(node_candidates_.end(), words.begin() + 1, words.begin() + end);
  if (is_source(words)) {
    const std::size_t value = words.size() > 3 && words[3] == "dc" ? 4 : 3;
    sources_.push_back({words[0],
                        std::find(words.begin() + 3, words.end(), "external") != words.end(),
                        value < words.size() ? parse_number(words[value]).value_or(0) : 0});
  }
}

void Netlist::index_names() {
  for (const Card& card : cards_) {
    if (card.top_level && card.words[0][0] != '.') {
      index_element(card);
    }
    for (std::size_t i = 2; card.top_level && card.words[0] == ".param" && i < card.words.size();
         ++i) {
      if (card.words[i] == "=") {
        parameter_names_.push_back(card.words[i - 1]);
      }
    }
  }
  std::ranges::sort(node_candidates_);
  node_candidates_.erase(std::unique(node_candidates_.begin(), node_candidates_.end()),
                         node_candidates_.end());
}

void Netlist::make_external(const std::string& source) {
  for (const Card& card : cards_) {
    if (card.top_level && card.words[0] == source && is_source(card.words)) {
      blank(card);
      // ngspice 39 crashes on a source that has both a DC value and the word `external`.
      lines_[card.first] = source + " " + card.words[1] + " " + card.words[2] + " external";
    }
  }
}

}  // namespace tandem::spice
