// Values and expressions as UPPAAL's integers. Every value has a finite domain. An integer stands
// for itself; any other number is an index into its domain, and operations on such numbers are
// tables filled by the evaluator that `run` uses, so that the two agree to the last bit.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/expression/expression.hpp"

namespace tandem {

/// The largest magnitude of an integer, or of a time in clock units.
constexpr std::int64_t max_coded_integer = 1'000'000'000;
constexpr std::size_t max_table_entries = 70'000;

/// The codes from `low` to `high`.
struct ValueDomain {
  std::int64_t low = 0;
  std::int64_t high = 0;
  /// The value of each code from 0 on, ascending; empty if each code is its own value.
  std::vector<double> table;

  /// The least domain that holds the values, of which there is at least one. Unless `exactly`,
  /// integers give all the integers between them as well.
  static ValueDomain of(std::vector<double> values, bool exactly = false);

  std::size_t size() const { return static_cast<std::size_t>(high - low + 1); }
  double value(std::int64_t code) const;
  std::optional<std::int64_t> code(double value) const;
  /// Throws InputError, with no location, if they are more than `max_table_entries`.
  std::vector<double> values() const;
  ValueDomain joined(const ValueDomain& other) const;
  std::string type() const;  ///< "int[0,9]"
};

/// UPPAAL text whose value is a code of `domain`.
struct Term {
  enum class Binding { choice, disjunction, conjunction, comparison, sum, product, prefix, atom };

  std::string text;
  ValueDomain domain;
  Binding binding = Binding::atom;

  static Term constant(double value);
  static Term boolean(std::string text, Binding binding = Binding::atom);
  /// The text, in brackets if it binds less tightly than `least`.
  std::string operand(Binding least) const;
};

/// Methods throw InputError, with no location, when a number or a table is too large.
class Coder {
 public:
  /// Asked about each part of an expression, from the top down. It must answer for names.
  using Lookup = std::function<std::optional<Term>(const Expression&)>;

  Term term(const Expression& expression, const Lookup& lookup);
  /// 1 where the term is not zero, and else 0.
  Term truth(const Term& term);
  /// The code in `domain` of the term's value, or a code outside `domain` if it has none.
  Term recoded(const Term& term, const ValueDomain& domain);
  /// An integer function of the term's value.
  Term mapped(const Term& term, const std::function<double(double)>& function);

  /// Declares the tables that the terms so far use.
  std::string declarations() const;

 private:
  Term tabulated(const std::vector<Term>& operands,
                 const std::function<double(std::span<const double>)>& function);
  Term chosen(const std::vector<Term>& operands);
  Term operation(Op op, const std::vector<Term>& operands);

  std::map<std::vector<std::int64_t>, std::size_t> tables_;
};

}  // namespace tandem
