// Recursive descent, from the loosest binding to the tightest: imply, ||, &&, until and since, the
// prefix operators. What lies between those is handed to the parser of expressions.
#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/diagnostic.hpp"
#include "base/text.hpp"
#include "model/system/formula.hpp"

namespace tandem {
namespace {

/// Keeps every recursion over a formula, and over the monitor made from it, within the stack.
constexpr int max_formula_operators = 500;

struct FormulaToken {
  std::string_view text;  ///< a word, "[...]", "&&", "||", "!=" or one character; empty at the end
  std::optional<Formula::Kind> temporal;  ///< if it is an operator where it stands
  bool encloses_temporal = false;         ///< of a '('
};

bool is_word_character(unsigned char c) {
  return std::isalnum(c) != 0 || c == '_' || c == '.';
}

/// It must be countable in the finest ticks.
Duration window_end(std::string_view text) {
  const Duration end = Duration::parse(text);
  try {
    static_cast<void>(end * TimeBase(-15).per_second());
  } catch (const InputError&) {
    throw InputError(fmt::format(
        "{} is too large or has too many digits for a window; one with no end is [0, inf]",
        in_quotes(text)));
  }
  return end;
}

class FormulaTokens {
 public:
  explicit FormulaTokens(std::string_view text) {
    for (text = trim(text); !text.empty(); text = trim(text.substr(tokens_.back().text.size()))) {
      tokens_.push_back({text.substr(0, token_length(text))});
      end_.text = text.substr(text.size());
    }
    find_operators();
    if (!any_temporal()) {  // then `always - x < 1` is a formula only if the sign is one
      any_sign_starts_operand_ = true;
      find_operators();
    }
  }

  const FormulaToken& operator[](std::size_t i) const {
    return i < tokens_.size() ? tokens_[i] : end_;
  }
  bool any_temporal() const {
    return std::ranges::any_of(tokens_, [](auto& token) { return token.temporal.has_value(); });
  }
  bool is_connective(std::size_t i) const {
    const std::string_view text = (*this)[i].text;
    return text == "&&" || text == "||" || text == "and" || text == "or" || text == "imply";
  }
  bool is_window(std::size_t i) const { return (*this)[i].text.starts_with('['); }

  /// The text of operator `i` if a sign follows it, and the rest is a formula even if it is a name.
  std::string as_name(std::size_t i) const {
    const bool windowed = is_window(i + 1);
    const std::string_view after = (*this)[i + (windowed ? 2 : 1)].text;
    const bool is_infix = spelt(i, Formula::Kind::until, Formula::Kind::since).has_value();
    const auto is_operator = [](auto& token) { return token.temporal.has_value(); };
    const bool may_be_name =
        (after == "-" || after == "+") && (!windowed || is_index(i + 1)) &&
        (is_infix ? spelt(i - 1, Formula::Kind::always, Formula::Kind::once).has_value()
                  : std::ranges::count_if(tokens_, is_operator) > 1);
    return may_be_name ? fmt::format("{}{}", (*this)[i].text, windowed ? (*this)[i + 1].text : "")
                       : "";
  }

 private:
  static std::size_t token_length(std::string_view text) {
    if (is_word_character(text[0])) {
      return std::ranges::find_if_not(text, is_word_character) - text.begin();
    }
    if (text[0] == '[') {
      return std::min(text.find(']'), text.size() - 1) + 1;
    }
    return text.starts_with("&&") || text.starts_with("||") || text.starts_with("!=") ? 2 : 1;
  }

  std::optional<Formula::Kind> spelt(std::size_t i, Formula::Kind first, Formula::Kind last) const {
    for (auto kind = static_cast<int>(first); kind <= static_cast<int>(last); ++kind) {
      if (spelling(Formula::Kind(kind)) == (*this)[i].text) {
        return Formula::Kind(kind);
      }
    }
    return std::nullopt;
  }

  bool is_index(std::size_t i) const {
    return (*this)[i].text.find_first_not_of("[0123456789,]") == std::string::npos;
  }

  /// A sign does so in `once -x > 0`, but not in `once - x > 0` or `once-x > 0`.
  bool starts_operand(std::size_t i) const {
    const std::string_view text = (*this)[i].text;
    if (text == "-" || text == "+") {
      return any_sign_starts_operand_ || ((*this)[i - 1].text.end() != text.begin() &&
                                          (*this)[i + 1].text.begin() == text.end());
    }
    return text == "(" || text == "!" ||
           (!text.empty() && is_word_character(text[0]) && !is_connective(i));
  }

  /// Whether word `i` is followed by what only an operator can be: a window that is no index of an
  /// array, or an operand.
  bool takes_operand(std::size_t i) const {
    const bool windowed = is_window(i + 1);
    const std::size_t next = i + (windowed ? 2 : 1);
    if (windowed && !is_index(i + 1)) {
      return true;
    }
    const bool infix_follows = spelt(next, Formula::Kind::until, Formula::Kind::since) &&
                               starts_operand(next + (is_window(next + 1) ? 2 : 1));
    return starts_operand(next) && !infix_follows;
  }

  void find_operators() {
    using Kind = Formula::Kind;
    std::vector<std::size_t> open;
    bool after_operand = false;
    for (std::size_t i = 0; i < tokens_.size(); ++i) {
      FormulaToken& token = tokens_[i];
      if (after_operand) {
        token.temporal = spelt(i, Kind::until, Kind::since);
      } else if (const auto prefix = spelt(i, Kind::always, Kind::once)) {
        token.temporal = takes_operand(i) ? prefix : std::nullopt;
      } else if ((*this)[i + 1].text == "(") {
        token.temporal = spelt(i, Kind::rise, Kind::fall);
      }
      bool temporal = token.temporal.has_value();
      if (token.text == "(") {
        open.push_back(i);
      } else if (token.text == ")" && !open.empty()) {
        temporal = tokens_[open.back()].encloses_temporal;
        open.pop_back();
      }
      if (temporal && !open.empty()) {
        tokens_[open.back()].encloses_temporal = true;
      }
      if (!is_window(i)) {
        after_operand = token.text == ")" || (is_word_character(token.text[0]) && !token.temporal &&
                                              !is_connective(i) && token.text != "not");
      }
    }
  }

  std::vector<FormulaToken> tokens_;
  FormulaToken end_;
  bool any_sign_starts_operand_ = false;
};

class FormulaParser {
 public:
  using Kind = Formula::Kind;

  explicit FormulaParser(std::string_view text) : text_(text), tokens_(text) {}

  Formula parse() {
    if (!tokens_.any_temporal()) {
      return {.condition = parse_expression(text_)};
    }
    Formula formula = implication();
    if (!next().text.empty()) {
      fail_after_formula();
    }
    return formula;
  }

 private:
  const FormulaToken& next() const { return tokens_[at_]; }

  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(fmt::format("{} (column {} of {})", cause,
                                 next().text.data() - text_.data() + 1, in_quotes(text_)));
  }

  [[noreturn]] void fail_after_formula() const {
    fail(next().text.empty()  ? "expected ')'"
         : next().text == ")" ? "there is no '(' for this ')'"
                              : "expected &&, ||, imply, until or since after a temporal formula");
  }

  /// Takes an operator or a bracket. Each may deepen the tree, or the recursion.
  void take_operator() {
    if (++operators_ > max_formula_operators) {
      fail(fmt::format("the formula has more than the limit of {} operators and brackets",
                       max_formula_operators));
    }
    ++at_;
  }

  bool take(std::string_view token, std::string_view synonym = "") {
    const bool found = next().text == token || (!synonym.empty() && next().text == synonym);
    if (found) {
      take_operator();
    }
    return found;
  }

  /// Conditions that are joined make one condition.
  template <typename... Operands>
  static Formula connect(Kind kind, Op op, Operands... operands) {
    Formula formula;
    if ((operands.is_condition() && ...)) {
      formula.condition.op = op;
      (formula.condition.operands.push_back(std::move(operands.condition)), ...);
    } else {
      formula.kind = kind;
      (formula.operands.push_back(std::move(operands)), ...);
    }
    return formula;
  }

  Formula implication() {
    Formula left = disjunction();
    if (take("imply")) {
      return connect(Kind::implication, Op::imply, std::move(left), implication());
    }
    return left;
  }

  Formula disjunction() {
    Formula left = conjunction();
    while (take("||", "or")) {
      left = connect(Kind::disjunction, Op::logical_or, std::move(left), conjunction());
    }
    return left;
  }

  Formula conjunction() {
    Formula left = until_or_since();
    while (take("&&", "and")) {
      left = connect(Kind::conjunction, Op::logical_and, std::move(left), until_or_since());
    }
    return left;
  }

  Formula until_or_since() {
    Formula left = prefixed();
    if (next().temporal != Kind::until && next().temporal != Kind::since) {
      return left;
    }
    Formula formula = temporal_operator();
    formula.operands.push_back(std::move(left));
    formula.operands.push_back(until_or_since());
    return formula;
  }

  Formula temporal_operator() {
    Formula formula{.kind = *next().temporal, .or_name = tokens_.as_name(at_)};
    take_operator();
    if (tokens_.is_window(at_)) {
      formula.window = window();
      ++at_;
    }
    return formula;
  }

  TimeWindow window() const {
    const std::string_view text = next().text.substr(1, next().text.size() - 2);
    const std::size_t comma = text.find(',');
    if (!next().text.ends_with(']') || std::ranges::count(text, ',') != 1) {
      fail("a window is [FROM, TO], such as [0, 20 ms]");
    }
    TimeWindow window;
    try {
      window.from = window_end(trim(text.substr(0, comma)));
      if (const std::string_view to = trim(text.substr(comma + 1)); to != "inf") {
        window.to = window_end(to);
      }
    } catch (const InputError& error) {
      fail(error.what());
    }
    if (window.to && *window.to < window.from) {
      fail(fmt::format("the window starts at {}, after its end at {}", window.from.text(),
                       window.to->text()));
    }
    return window;
  }

  /// `!` binds tighter than a comparison, so it belongs to a condition unless a formula follows.
  bool negates_formula() const {
    std::size_t i = at_;
    while (tokens_[i].text == "!") {
      ++i;
    }
    return i > at_ && (tokens_[i].temporal || tokens_[i].encloses_temporal);
  }

  Formula prefixed() {
    if (next().text == "not" || negates_formula()) {
      take_operator();
      return connect(Kind::negation, Op::logical_not, prefixed());
    }
    if (next().encloses_temporal) {
      return bracketed();
    }
    if (!next().temporal) {
      return condition();
    }
    Formula formula = temporal_operator();
    const bool is_edge = formula.kind == Kind::rise || formula.kind == Kind::fall;
    formula.operands.push_back(is_edge ? bracketed() : prefixed());
    return formula;
  }

  Formula bracketed() {
    take_operator();
    Formula inner = implication();
    if (next().text != ")") {
      fail_after_formula();
    }
    ++at_;
    return inner;
  }

  Formula condition() {
    const std::size_t first = at_;
    for (int depth = 0; !next().text.empty(); ++at_) {
      const bool infix = next().temporal == Kind::until || next().temporal == Kind::since;
      if (depth == 0 && (tokens_.is_connective(at_) || infix || next().text == ")")) {
        break;
      }
      if (next().temporal) {
        fail(
            fmt::format("'{}' cannot stand inside a comparison or a function, nor follow '->'; "
                        "join formulas with &&, || or imply",
                        next().text));
      }
      depth += next().text == "(" ? 1 : next().text == ")" ? -1 : 0;
    }
    if (at_ == first) {
      fail("expected a condition");
    }
    return {.condition =
                parse_expression({tokens_[first].text.begin(), tokens_[at_ - 1].text.end()})};
  }

  std::string_view text_;
  FormulaTokens tokens_;
  std::size_t at_ = 0;
  int operators_ = 0;
};

}  // namespace

Formula parse_formula(std::string_view text) {
  return FormulaParser(text).parse();
}

Formula parse_operand(std::string_view text) {
  try {
    return {.condition = parse_expression(text)};
  } catch (const InputError&) {
    return parse_formula(text);
  }
}

bool has_temporal_operator(std::string_view text) {
  return FormulaTokens(text).any_temporal();
}

}  // namespace tandem
