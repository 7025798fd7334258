#include "continuous/spice/netlist.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/text.hpp"
#include "continuous/spice/expansion.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::spice {
namespace {

constexpr std::size_t max_netlist_lines = 1'000'000;
constexpr std::size_t max_netlist_words = 4'000'000;

/// Analyses, and requests for their results.
constexpr std::array<std::string_view, 21> replaced_cards{
    ".tran",  ".op",    ".dc",   ".ac",      ".noise", ".tf",    ".pz",
    ".sens",  ".disto", ".pss",  ".sp",      ".save",  ".print", ".plot",
    ".probe", ".width", ".meas", ".measure", ".four",  ".end",   ".backanno"};

bool is_source(const std::vector<std::string>& words) {
  return words.size() >= 3 && (words[0][0] == 'v' || words[0][0] == 'i');
}

}  // namespace

void append_words(std::string_view line, std::vector<std::string>& words) {
  for (const std::string_view comment : {";", " $", "\t$", "//"}) {
    line = line.substr(0, line.find(comment));
  }
  constexpr std::string_view gaps = " \t(),[]=";
  for (std::size_t at = 0; at < line.size() && words.size() <= max_netlist_words;) {
    const std::size_t end = std::min(line.find_first_of(gaps, at), line.size());
    if (end > at || line[at] == '=') {
      words.push_back(lower_case(line.substr(at, std::max<std::size_t>(end - at, 1))));
    }
    at = std::max(end, at + 1);
  }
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

Netlist::Netlist(std::string_view text, const std::string& file) {
  split(text, file);
  classify(file);
  index_names();
  if (element_names_.empty() && !includes_files_) {
    throw InputError({file}, "the netlist has no elements; its first line is its title");
  }
  check_expansion(lines_, file);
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
    // ngspice drops empty lines before it counts, and runs a comment that starts with "*#".
    const bool idle = index == 0 || line.empty() || line.starts_with('*');
    lines_.emplace_back(idle ? "*" : line);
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
    depth += head == ".subckt" ? 1 : 0;
    card.top_level = depth == 0 && control == nullptr && !ended;
    depth -= head == ".ends" ? 1 : 0;
    includes_files_ |= head.starts_with(".inc") || head == ".lib";
    if (!ended && (head == ".tran" || (control != nullptr && head == "tran"))) {
      read_transient(card);
    }
    if (!ended && head.starts_with(".opt")) {
      read_options(card);
    }
    if (control != nullptr || ended || std::ranges::count(replaced_cards, head) != 0) {
      blank(card);
    }
    control = head == ".endc" ? nullptr : control;
    ended |= head == ".end";
  }
  if (control != nullptr) {
    throw InputError({file, static_cast<int>(control->first + 1)}, "'.control' lacks its '.endc'");
  }
}

void Netlist::read_transient(const Card& card) {
  uses_initial_conditions_ = card.words.back() == "uic";
  for (const std::size_t position : {1, 4}) {
    const auto step =
        position < card.words.size() ? parse_number(card.words[position]) : std::nullopt;
    if (step && *step > 0) {
      max_step_ = step;
    }
  }
}

void Netlist::read_options(const Card& card) {
  for (std::size_t i = 2; i + 1 < card.words.size(); ++i) {
    if (const auto value = parse_number(card.words[i + 1]); value && card.words[i] == "=") {
      options_[card.words[i - 1]] = *value;
    }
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

std::vector<std::string> Netlist::lines(const std::vector<std::string>& extra) const {
  std::vector<std::string> result = lines_;
  result.insert(result.end(), extra.begin(), extra.end());
  result.emplace_back(".end");
  return result;
}

}  // namespace tandem::spice
