// Recursive descent, from the loosest binding to the tightest:
// imply, ||, &&, not, comparisons, + -, * / %, prefix - + !, ^.
#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numbers>

#include "base/diagnostic.hpp"
#include "base/text.hpp"
#include "model/expression/allowance.hpp"
#include "model/expression/own_functions.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_expression_terms = 1'000'000;

class ExpressionParser {
 public:
  ExpressionParser(std::string_view text, const OwnFunctions& own) : text_(text), own_(own) {}

  Expression parse() {
    Parsed result = implication();
    if (peek() != '\0' || at_ < text_.size()) {
      fail(peek() == '='   ? "'=' is not an operator; compare with '=='"
           : peek() == ',' ? "unexpected ','; numbers take a decimal point"
           : peek() == '?' ? "unexpected '?'; write if(condition, a, b)"
                           : "expected an operator before " + in_quotes(text_.substr(at_)));
    }
    return std::move(result.tree);
  }

 private:
  struct Parsed {
    Expression tree;
    int depth = 1;
    std::size_t terms = 1;
  };

  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(fmt::format("{} (column {} of {})", cause, at_ + 1, in_quotes(text_)));
  }

  static bool in_word(unsigned char c) { return std::isalnum(c) != 0 || c == '_'; }
  char at(std::size_t index) const { return index < text_.size() ? text_[index] : '\0'; }

  char peek() {
    while (std::isspace(static_cast<unsigned char>(at(at_))) != 0) {
      ++at_;
    }
    return at(at_);
  }

  bool take(std::string_view token) {
    if (peek() != token[0]) {
      return false;
    }
    const char after = at(at_ + token.size());
    if (!text_.substr(at_).starts_with(token) || (in_word(token[0]) && in_word(after))) {
      return false;
    }
    at_ += token.size();
    return true;
  }

  template <typename... Operands>
  Parsed node(Op op, Operands... operands) const {
    Parsed result{{op}, 1 + std::max({operands.depth...}), (1 + ... + operands.terms)};
    if (result.terms > max_expression_terms) {
      fail("the expression has more than " + limit_text(max_expression_terms) + " terms");
    }
    if (result.depth > max_expression_depth) {
      fail(
          fmt::format("the expression chains more than the limit of {} operations; group some "
                      "in brackets",
                      max_expression_depth));
    }
    result.tree.operands.reserve(sizeof...(operands));
    (result.tree.operands.push_back(std::move(operands.tree)), ...);
    return result;
  }

  Parsed nested(Parsed (ExpressionParser::*rule)()) {
    if (++nesting_ > max_expression_nesting) {
      fail(fmt::format("the expression is nested deeper than the limit of {}",
                       max_expression_nesting));
    }
    Parsed result = (this->*rule)();
    --nesting_;
    return result;
  }

  Parsed implication() {
    Parsed left = disjunction();
    if (take("imply")) {
      return node(Op::imply, std::move(left), nested(&ExpressionParser::implication));
    }
    return left;
  }

  Parsed disjunction() {
    Parsed left = conjunction();
    while (take("||") || take("or")) {
      left = node(Op::logical_or, std::move(left), conjunction());
    }
    return left;
  }

  Parsed conjunction() {
    Parsed left = negation();
    while (take("&&") || take("and")) {
      left = node(Op::logical_and, std::move(left), negation());
    }
    return left;
  }

  Parsed negation() {
    return take("not") ? node(Op::logical_not, nested(&ExpressionParser::negation)) : comparison();
  }

  std::optional<Op> take_any(std::initializer_list<Op> choices) {
    for (const Op op : choices) {
      if (take(spelling(op))) {
        return op;
      }
    }
    return std::nullopt;
  }

  std::optional<Op> take_comparison() {
    return take_any(
        {Op::less_equal, Op::greater_equal, Op::equal, Op::not_equal, Op::less, Op::greater});
  }

  Parsed comparison() {
    Parsed left = sum();
    if (const auto op = take_comparison()) {
      left = node(*op, std::move(left), sum());
      if (take_comparison()) {
        fail("comparisons do not chain; write a < b && b < c");
      }
    }
    return left;
  }

  Parsed sum() {
    Parsed left = product();
    while (const auto op = take_any({Op::add, Op::subtract})) {
      left = node(*op, std::move(left), product());
    }
    return left;
  }

  Parsed product() {
    Parsed left = prefixed();
    while (const auto op = take_any({Op::multiply, Op::divide, Op::modulo})) {
      if (*op == Op::multiply && at(at_) == '*') {
        fail("'**' is not an operator; write a power with '^'");
      }
      left = node(*op, std::move(left), prefixed());
    }
    return left;
  }

  Parsed prefixed() {
    if (take("+")) {
      return nested(&ExpressionParser::prefixed);
    }
    if (const auto op = take_any({Op::negate, Op::logical_not})) {
      return node(*op, nested(&ExpressionParser::prefixed));
    }
    Parsed base = primary();
    if (take("^")) {
      return node(Op::power, std::move(base), nested(&ExpressionParser::prefixed));
    }
    return base;
  }

  void close_bracket() {
    if (!take(")")) {
      fail("expected ')'");
    }
  }

  Parsed primary() {
    const auto c = static_cast<unsigned char>(peek());
    if (take("(")) {
      Parsed inner = nested(&ExpressionParser::implication);
      close_bracket();
      return inner;
    }
    if (std::isdigit(c) != 0 || c == '.') {
      return number();
    }
    if (!in_word(c)) {
      fail(c == '\0' ? "the expression ends where a value should follow"
                     : "expected a value at " + in_quotes(text_.substr(at_)));
    }
    return word();
  }

  Parsed number() {
    double value = 0;
    const char* const start = text_.data() + at_;
    const auto [end, error] = std::from_chars(start, text_.data() + text_.size(), value);
    if (error != std::errc()) {
      fail(error == std::errc::result_out_of_range ? "the number is out of range"
                                                   : "expected a number");
    }
    at_ += end - start;
    return {{Op::number, value, std::string(start, end)}};
  }

  Parsed word() {
    const std::size_t start = at_;
    while (in_word(at(at_)) || (at(at_) == '.' && in_word(at(at_ + 1))) || at(at_) == '[') {
      if (at(at_) == '[') {  // an array's element is named with its indices: y[1], a[1,2]
        at_ = std::min(text_.find_first_not_of("0123456789,", at_ + 1), text_.size());
        if (at(at_) != ']') {
          fail("expected ']' after an index, which must be a number");
        }
      }
      ++at_;
    }
    const std::string name(text_.substr(start, at_ - start));
    if (name == "and" || name == "or" || name == "imply" || name == "not") {
      at_ = start;
      fail("expected a value before " + in_quotes(name));
    }
    if (take("(")) {
      return call(name, start);
    }
    if (name == "pi" || name == "true" || name == "false") {
      return {{Op::number, name == "pi" ? std::numbers::pi : name == "true" ? 1.0 : 0.0, name}};
    }
    return {Expression::name(name)};
  }

  static std::string arguments_text(Op op) {
    return fmt::format("{} argument{}", operand_count(op), operand_count(op) == 1 ? "" : "s");
  }

  Parsed own_call(const std::string& name, std::size_t start) {
    if (std::ranges::find(own_.names, name) == own_.names.end()) {
      std::vector<std::string> known = function_names();
      known.insert(known.end(), own_.names.begin(), own_.names.end());
      at_ = start;
      fail("unknown function " + in_quotes(name) + suggestion(name, known));
    }
    Parsed result;
    std::vector<Expression> arguments;
    do {
      Parsed argument = nested(&ExpressionParser::implication);
      result.depth = std::max(result.depth, argument.depth + 1);
      result.terms += argument.terms;
      arguments.push_back(std::move(argument.tree));
    } while (take(","));
    close_bracket();
    try {
      result.tree = own_.call(name, std::move(arguments));
    } catch (const InputError& error) {
      at_ = start;
      fail(error.what());
    }
    return result;
  }

  Parsed call(const std::string& name, std::size_t start) {
    const std::optional<Op> op = function_named(name);
    if (!op) {
      return own_call(name, start);
    }
    std::vector<Parsed> given;
    do {
      if (given.size() == 3) {
        fail(fmt::format("{} takes {}, and has more", name, arguments_text(*op)));
      }
      given.push_back(nested(&ExpressionParser::implication));
      if (given.size() == 3 && (*op == Op::min || *op == Op::max)) {
        given[0] = node(*op, std::move(given[0]), std::move(given[1]));
        given.erase(given.begin() + 1);
      }
    } while (take(","));
    close_bracket();
    const int wanted = operand_count(*op);
    if (static_cast<int>(given.size()) != wanted) {
      at_ = start;
      fail(fmt::format("{} takes {}, not {}", name, arguments_text(*op), given.size()));
    }
    return wanted == 1   ? node(*op, std::move(given[0]))
           : wanted == 2 ? node(*op, std::move(given[0]), std::move(given[1]))
                         : node(*op, std::move(given[0]), std::move(given[1]), std::move(given[2]));
  }

  std::string_view text_;
  const OwnFunctions& own_;
  std::size_t at_ = 0;
  int nesting_ = 0;
};

}  // namespace

Expression parse_expression(std::string_view text) {
  return parse_expression(text, {});
}

Expression parse_expression(std::string_view text, const OwnFunctions& functions) {
  return ExpressionParser(with_plain_blanks(text), functions).parse();
}

}  // namespace tandem
