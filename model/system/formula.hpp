// Formulas of signal temporal logic, over the conditions of the expression language.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.hpp"
#include "model/expression/expression.hpp"

namespace tandem {

/// Both ends belong to it. It looks ahead or back, as its operator does.
struct TimeWindow {
  Duration from;
  std::optional<Duration> to;  ///< none if it has no end

  bool is_whole() const { return from.is_zero() && !to; }
};

struct Formula {
  // clang-format off
  enum class Kind {
    condition,
    negation, conjunction, disjunction, implication,
    always, eventually, historically, once,
    until, since,
    rise, fall,
    possibly,  ///< E<>: as `eventually`, but false if the run ends first
  };
  // clang-format on

  Kind kind = Kind::condition;
  /// Of a `condition`, which is a largest part with no temporal operator.
  Expression condition;
  TimeWindow window;
  std::vector<Formula> operands;
  /// The operator's text, if the formula would also parse with that as a name, as `once` in
  /// `always once -2 < 0`. Whoever knows the names must refuse it if that is one.
  std::string or_name;

  bool is_condition() const { return kind == Kind::condition; }
};

/// The words of the temporal operators are not reserved: one that stands where only a name can is
/// a name. Throws InputError, with the column but no file.
Formula parse_formula(std::string_view text);
/// For an operand of `A[]` and the like, which is one condition if it can be read as one.
Formula parse_operand(std::string_view text);
bool has_temporal_operator(std::string_view text);

/// Text that parses back to the same tree.
std::string to_text(const Formula& formula);
std::string_view spelling(Formula::Kind kind);

/// Each `or_name` in it.
std::vector<std::string> possible_names_in(const Formula& formula);
/// From left to right.
std::vector<const Expression*> conditions_in(const Formula& formula);
Formula with_conditions(const Formula& formula,
                        const std::function<Expression(const Expression&)>& rewrite);

}  // namespace tandem
