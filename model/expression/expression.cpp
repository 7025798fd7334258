#include "model/expression/expression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <unordered_set>

#include "model/expression/basic_arithmetic.hpp"

namespace tandem {
namespace {

struct Operation {
  std::string_view spelling;
  int operands;
};

// In the order of Op.
constexpr std::array<Operation, 47> operations{
    {{"", 0},     {"", 0},     {"-", 1},     {"+", 2},     {"-", 2},     {"*", 2},     {"/", 2},
     {"%", 2},    {"^", 2},    {"<", 2},     {"<=", 2},    {">", 2},     {">=", 2},    {"==", 2},
     {"!=", 2},   {"!", 1},    {"&&", 2},    {"||", 2},    {"imply", 2}, {"if", 3},    {"abs", 1},
     {"sign", 1}, {"min", 2},  {"max", 2},   {"floor", 1}, {"ceil", 1},  {"round", 1}, {"sqrt", 1},
     {"cbrt", 1}, {"exp", 1},  {"log", 1},   {"log2", 1},  {"log10", 1}, {"hypot", 2}, {"sin", 1},
     {"cos", 1},  {"tan", 1},  {"asin", 1},  {"acos", 1},  {"atan", 1},  {"atan2", 2}, {"sinh", 1},
     {"cosh", 1}, {"tanh", 1}, {"asinh", 1}, {"acosh", 1}, {"atanh", 1}}};
static_assert(operations.size() == static_cast<std::size_t>(Op::atanh) + 1);

/// The levels of the grammar. A later one binds tighter.
enum class Binding {
  imply,
  either,
  both,
  word_not,
  comparison,
  sum,
  product,
  prefix,
  power,
  primary
};

Binding tighter(Binding level) {
  return static_cast<Binding>(static_cast<int>(level) + 1);
}

Binding binding(const Expression& e) {
  using enum Binding;
  switch (e.op) {
    case Op::imply:
      return imply;
    case Op::logical_or:
      return either;
    case Op::logical_and:
      return both;
    case Op::logical_not: {
      const Binding operand = binding(e.operands[0]);
      return operand >= word_not && operand < prefix ? word_not : prefix;
    }
    case Op::add:
    case Op::subtract:
      return sum;
    case Op::multiply:
    case Op::divide:
    case Op::modulo:
      return product;
    case Op::negate:
      return prefix;
    case Op::power:
      return power;
    case Op::number:
      return std::signbit(e.value) ? prefix : primary;
    default:
      return is_comparison(e.op) ? comparison : primary;
  }
}

void write_text(const Expression& e, Binding least_binding, std::string& out);

void write_arguments(const Expression& call, std::string& out) {
  for (const Expression& operand : call.operands) {
    const bool first = &operand == call.operands.data();
    out += first ? "" : ", ";
    if (first && operand.op == call.op && (call.op == Op::min || call.op == Op::max)) {
      write_arguments(operand, out);
    } else {
      write_text(operand, Binding::imply, out);
    }
  }
}

/// Writes no bracket that the grammar can do without, so the text of an expression that was read
/// nests no deeper than what it was read from, and can be read again.
void write_text(const Expression& e, Binding least_binding, std::string& out) {
  using enum Binding;
  const Binding own = binding(e);
  out += own < least_binding ? "(" : "";
  if (e.operands.empty()) {
    out += e.text.empty() ? fmt::format("{}", e.value) : e.text;
  } else if (e.op >= Op::choose) {
    out.append(spelling(e.op)).append("(");
    write_arguments(e, out);
    out += ")";
  } else if (e.operands.size() == 1) {
    out += own == word_not ? "not " : spelling(e.op);
    write_text(e.operands[0], own, out);
  } else {
    const bool groups_left = own != imply && own != comparison && own != power;
    write_text(e.operands[0], groups_left ? own : tighter(own), out);
    out += own == power ? "^" : fmt::format(" {} ", spelling(e.op));
    write_text(e.operands[1], own == power ? prefix : own == imply ? imply : tighter(own), out);
  }
  out += own < least_binding ? ")" : "";
}

void collect_names(const Expression& e, std::unordered_set<std::string_view>& seen,
                   std::vector<std::string>& names) {
  if (e.op == Op::name && seen.insert(e.text).second) {
    names.push_back(e.text);
  }
  for (const Expression& operand : e.operands) {
    collect_names(operand, seen, names);
  }
}

}  // namespace

std::string to_text(const Expression& expression) {
  std::string text;
  write_text(expression, Binding::imply, text);
  return text;
}

std::vector<std::string> names_in(const Expression& expression) {
  std::unordered_set<std::string_view> seen;
  std::vector<std::string> names;
  collect_names(expression, seen, names);
  return names;
}

Expression substitute(
    const Expression& expression,
    const std::function<std::optional<Expression>(const std::string&)>& replacement) {
  if (expression.op == Op::name) {
    return replacement(expression.text).value_or(expression);
  }
  Expression result{expression.op, expression.value, expression.text, {}};
  result.operands.reserve(expression.operands.size());
  for (const Expression& operand : expression.operands) {
    result.operands.push_back(substitute(operand, replacement));
  }
  return result;
}

double apply(Op op, std::span<const double> operands) {
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  const double a = operands[0];
  const double b = operands.size() > 1 ? operands[1] : 0;
  // clang-format off
  switch (op) {
    case Op::number: case Op::name: case Op::negate: case Op::add: case Op::subtract:
    case Op::multiply: case Op::divide: return basic_arithmetic(op, a, b);
    case Op::modulo: return std::fmod(a, b);
    case Op::power: return std::pow(a, b);
    case Op::less: return a < b;
    case Op::less_equal: return a <= b;
    case Op::greater: return a > b;
    case Op::greater_equal: return a >= b;
    case Op::equal: return a == b;
    case Op::not_equal: return a != b;
    case Op::logical_not: return a == 0;
    case Op::logical_and: return a != 0 && b != 0;
    case Op::logical_or: return a != 0 || b != 0;
    case Op::imply: return a == 0 || b != 0;
    case Op::choose: return a != 0 ? b : operands[2];
    case Op::abs: return std::fabs(a);
    case Op::sign: return a > 0 ? 1 : a < 0 ? -1 : a;
    case Op::min: return std::isunordered(a, b) ? nan : std::min(a, b);
    case Op::max: return std::isunordered(a, b) ? nan : std::max(a, b);
    case Op::floor: return std::floor(a);
    case Op::ceil: return std::ceil(a);
    case Op::round: return std::round(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::cbrt: return std::cbrt(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::log2: return std::log2(a);
    case Op::log10: return std::log10(a);
    case Op::hypot: return std::hypot(a, b);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::atan2: return std::atan2(a, b);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
  }
  // clang-format on
  return nan;
}

double evaluate(const Expression& expression,
                const std::function<double(const std::string&)>& value_of) {
  const Op op = expression.op;
  if (expression.operands.empty()) {
    return op == Op::name ? value_of(expression.text) : expression.value;
  }
  std::array<double, 2> values{evaluate(expression.operands[0], value_of), 0};
  const bool first = values[0] != 0;
  if (op == Op::choose) {
    return evaluate(expression.operands[first ? 1 : 2], value_of);
  }
  const bool decided = first ? op == Op::logical_or : op == Op::logical_and || op == Op::imply;
  if (expression.operands.size() == 2 && !decided) {
    values[1] = evaluate(expression.operands[1], value_of);
  }
  return tandem::apply(op, values);
}

bool is_comparison(Op op) {
  return op >= Op::less && op <= Op::not_equal;
}

bool is_logical(Op op) {
  return op >= Op::logical_not && op <= Op::imply;
}

bool is_boolean(const Expression& expression) {
  if (expression.op == Op::choose) {
    return is_boolean(expression.operands[1]) && is_boolean(expression.operands[2]);
  }
  return is_comparison(expression.op) || is_logical(expression.op) ||
         (expression.op == Op::number && (expression.text == "true" || expression.text == "false"));
}

std::optional<Op> function_named(std::string_view name) {
  if (name == "pow") {
    return Op::power;
  }
  if (name == "mod" || name == "fmod") {
    return Op::modulo;
  }
  name = name == "ln" ? "log" : name == "fabs" ? "abs" : name;
  for (auto i = static_cast<std::size_t>(Op::choose); i < operations.size(); ++i) {
    if (operations[i].spelling == name) {
      return static_cast<Op>(i);
    }
  }
  return std::nullopt;
}

std::vector<std::string> function_names() {
  std::vector<std::string> names;
  for (auto i = static_cast<std::size_t>(Op::choose); i < operations.size(); ++i) {
    names.emplace_back(operations[i].spelling);
  }
  return names;
}

std::string_view spelling(Op op) {
  return operations[static_cast<std::size_t>(op)].spelling;
}

int operand_count(Op op) {
  return operations[static_cast<std::size_t>(op)].operands;
}

bool is_valid_name(std::string_view name) {
  constexpr std::array<std::string_view, 6> words{"and", "or", "not", "imply", "true", "false"};
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
         !name.starts_with("__") && std::ranges::all_of(name, allowed) &&
         std::ranges::find(words, name) == words.end();
}

}  // namespace tandem
