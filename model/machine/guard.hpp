// Conditions on clocks, and times computed from expressions. In a guard in normal form, each
// comparison that is linear in one clock reads `clock OP bound`, with no clock in the bound.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "model/expression/allowance.hpp"
#include "model/expression/expression.hpp"

namespace tandem {

/// Significant digits to which an irrational constant is approximated where it means a time.
constexpr int irrational_digits = 7;

/// The rational that a non-negative, finite computed number stands for: 0.1 + 0.2 is 3/10.
Duration exact_seconds(double seconds);

/// The longest duration of which both are whole multiples; zero only if both are.
Duration common_unit(const Duration& a, const Duration& b);

/// Folds the constant parts of a time, with each irrational one approximated in the same way
/// everywhere. Adds those, by their text, to `approximated`.
Expression fold_time(const Expression& seconds, std::map<std::string, double>& approximated);

Expression normal_guard(const Expression& guard, const std::vector<std::string>& clocks,
                        std::map<std::string, double>& approximated);

bool mentions_any(const Expression& expression, const std::vector<std::string>& names);

/// The clock's index if the expression is `clock OP bound`.
std::optional<std::size_t> tested_clock(const Expression& expression,
                                        const std::vector<std::string>& clocks);

struct ClockTest {
  std::size_t clock = 0;
  Op op = Op::less;  ///< a comparison other than `!=`
  Expression bound;

  bool operator==(const ClockTest&) const = default;
};

/// A conjunction, which is true if empty.
struct Clause {
  std::vector<Expression> data;
  std::vector<ClockTest> clocks;
};

/// The guard as a disjunction, without clauses whose constant clock tests contradict each other.
/// Throws InputError, with no location, if it uses a clock other than in a test, or is too large.
std::vector<Clause> clauses_of(const Expression& guard, const std::vector<std::string>& clocks);

/// The same, for several guards that share one `clause_allowance()`.
std::vector<Clause> clauses_of(const Expression& guard, const std::vector<std::string>& clocks,
                               Allowance& terms);
Allowance clause_allowance();

/// These fold `true` and `false`.
Expression truth(bool value);
Expression negation(Expression operand);
Expression conjunction(Expression left, Expression right);
Expression disjunction(Expression left, Expression right);

}  // namespace tandem
