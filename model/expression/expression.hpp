// The expression language of system files, as a syntax tree that can be evaluated,
// differentiated, bounded or translated. Booleans count as 0 and 1; any other number is true.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tandem {

// clang-format off
enum class Op {
  number, name,
  negate, add, subtract, multiply, divide, modulo, power,
  less, less_equal, greater, greater_equal, equal, not_equal,
  logical_not, logical_and, logical_or, imply,
  choose,  // if(condition, then, else)
  abs, sign, min, max, floor, ceil, round,
  sqrt, cbrt, exp, log, log2, log10, hypot,
  sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, tanh, asinh, acosh, atanh,
};
// clang-format on

/// Limits that keep every recursion over a tree within the stack.
constexpr int max_expression_nesting = 200;  ///< brackets, calls and prefix operators
constexpr int max_expression_depth = 2000;   ///< of the tree; a sum of n terms has depth n

struct Expression {
  Op op = Op::number;
  double value = 0;  ///< of a number
  /// A name, which may hold dots ("room.temp") and may be `t`; or a number as it was written,
  /// for those who need it exactly ("0.1", "pi", "true"). Empty for a computed number.
  std::string text;
  /// One or two, and three for `choose`. `min` and `max` of more are nested.
  std::vector<Expression> operands;

  static Expression number(double value) { return {Op::number, value, {}, {}}; }
  static Expression name(std::string name) { return {Op::name, 0, std::move(name), {}}; }

  bool operator==(const Expression&) const = default;
};

/// Throws InputError, with the column but no file, for a syntax error or a limit passed.
Expression parse_expression(std::string_view text);

/// Text that parses back to a tree of the same meaning.
std::string to_text(const Expression& expression);

/// Each name that the expression uses, once, in order of appearance.
std::vector<std::string> names_in(const Expression& expression);

/// Replaces each name for which `replacement` returns a tree.
Expression substitute(
    const Expression& expression,
    const std::function<std::optional<Expression>(const std::string&)>& replacement);

/// One operation on the values of its operands. `%` takes the sign of its left side, as in C.
double apply(Op op, std::span<const double> operands);

/// The reference evaluator. `if`, `&&`, `||` and `imply` evaluate only what decides them.
double evaluate(const Expression& expression,
                const std::function<double(const std::string&)>& value_of);

bool is_comparison(Op op);
bool is_logical(Op op);
/// Whether the value is a truth value by its form: a comparison, a connective, `true` or `false`,
/// or a choice between such.
bool is_boolean(const Expression& expression);

/// The function of that name, if there is one, and the name of a function.
std::optional<Op> function_named(std::string_view name);
std::vector<std::string> function_names();
std::string_view spelling(Op op);
int operand_count(Op op);

/// Whether users may give this name to a component, port or variable: letters, digits and
/// underscores, with no digit and no two underscores first, and not a word of the language.
bool is_valid_name(std::string_view name);

}  // namespace tandem
