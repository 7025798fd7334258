#include "formal/translation/coding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

using Binding = Term::Binding;

bool is_coded_integer(double value) {
  return value == std::floor(value) && std::fabs(value) <= max_coded_integer;
}

/// Puts what is not a number last.
bool precedes(double a, double b) {
  return a < b || (std::isnan(b) && !std::isnan(a));
}

ValueDomain integers(std::initializer_list<std::int64_t> ends) {
  const ValueDomain domain{std::min(ends), std::max(ends), {}};
  if (domain.low < -max_coded_integer || domain.high > max_coded_integer) {
    throw InputError(fmt::format("the value may pass the limit of {}; declare narrower ranges",
                                 max_coded_integer));
  }
  return domain;
}

void require_few_cases(std::size_t cases) {
  if (cases > max_table_entries) {
    throw InputError(
        fmt::format("a calculation with fractions or functions has more than the limit "
                    "of {} cases; declare narrower ranges",
                    max_table_entries));
  }
}

Binding tighter(Binding binding) {
  return static_cast<Binding>(static_cast<int>(binding) + 1);
}

Term infix(const Term& a, std::string_view sign, const Term& b, Binding binding,
           ValueDomain domain) {
  const Binding left = binding == Binding::comparison ? Binding::sum : binding;
  return {fmt::format("{} {} {}", a.operand(left), sign, b.operand(tighter(binding))),
          std::move(domain), binding};
}

/// The operation in UPPAAL's own arithmetic, if that gives the same result.
std::optional<Term> on_integers(Op op, const Term& a, const Term& b) {
  const ValueDomain& x = a.domain;
  const ValueDomain& y = b.domain;
  const auto extreme = [&](std::string_view sign, const Term& other, ValueDomain domain) {
    return Term{
        fmt::format("({} {} {})", a.operand(Binding::prefix), sign, other.operand(Binding::prefix)),
        std::move(domain)};
  };
  switch (op) {
    case Op::negate:
      return Term{"-" + a.operand(Binding::atom), integers({-x.low, -x.high}), Binding::prefix};
    case Op::add:
      return infix(a, "+", b, Binding::sum, integers({x.low + y.low, x.high + y.high}));
    case Op::subtract:
      return infix(a, "-", b, Binding::sum, integers({x.low - y.high, x.high - y.low}));
    case Op::multiply:
      return infix(a, "*", b, Binding::product,
                   integers({x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high}));
    case Op::modulo:
      if (y.low <= 0) {
        return std::nullopt;
      }
      return infix(a, "%", b, Binding::product,
                   integers({x.low < 0 ? 1 - y.high : 0, x.high > 0 ? y.high - 1 : 0}));
    case Op::min:
      return extreme("<?", b, integers({std::min(x.low, y.low), std::min(x.high, y.high)}));
    case Op::max:
      return extreme(">?", b, integers({std::max(x.low, y.low), std::max(x.high, y.high)}));
    case Op::abs:
      return Term{"abs(" + a.text + ")", integers({0, std::max(-x.low, x.high)})};
    case Op::floor:
    case Op::ceil:
    case Op::round:
      return a;
    default:
      return is_comparison(op)
                 ? std::optional(infix(a, spelling(op), b, Binding::comparison, {0, 1, {}}))
                 : std::nullopt;
  }
}

}  // namespace

ValueDomain ValueDomain::of(std::vector<double> values, bool exactly) {
  std::ranges::sort(values, precedes);
  values.erase(
      std::unique(values.begin(), values.end(), [](double a, double b) { return !precedes(a, b); }),
      values.end());
  const auto last = static_cast<std::int64_t>(values.size()) - 1;
  if (std::ranges::all_of(values, is_coded_integer) &&
      (!exactly || values.back() - values.front() == static_cast<double>(last))) {
    return {
        static_cast<std::int64_t>(values.front()), static_cast<std::int64_t>(values.back()), {}};
  }
  return {0, last, std::move(values)};
}

double ValueDomain::value(std::int64_t code) const {
  return table.empty() ? static_cast<double>(code) : table[code];
}

std::optional<std::int64_t> ValueDomain::code(double value) const {
  if (table.empty()) {
    const bool inside = is_coded_integer(value) && value >= static_cast<double>(low) &&
                        value <= static_cast<double>(high);
    return inside ? std::optional(static_cast<std::int64_t>(value)) : std::nullopt;
  }
  const auto found = std::ranges::lower_bound(table, value, precedes);
  return found != table.end() && !precedes(value, *found) ? std::optional(found - table.begin())
                                                          : std::nullopt;
}

std::vector<double> ValueDomain::values() const {
  require_few_cases(size());
  std::vector<double> all;
  for (std::int64_t code = low; code <= high; ++code) {
    all.push_back(value(code));
  }
  return all;
}

ValueDomain ValueDomain::joined(const ValueDomain& other) const {
  if (table.empty() && other.table.empty()) {
    return {std::min(low, other.low), std::max(high, other.high), {}};
  }
  std::vector<double> all = values();
  std::ranges::copy(other.values(), std::back_inserter(all));
  return of(std::move(all), true);
}

std::string ValueDomain::type() const {
  return fmt::format("int[{},{}]", low, high);
}

Term Term::constant(double value) {
  ValueDomain domain = ValueDomain::of({value});
  const std::int64_t code = domain.low;
  return {std::to_string(code), std::move(domain), code < 0 ? Binding::prefix : Binding::atom};
}

Term Term::boolean(std::string text, Binding binding) {
  return {std::move(text), {0, 1, {}}, binding};
}

std::string Term::operand(Binding least) const {
  return binding < least ? "(" + text + ")" : text;
}

Term Coder::term(const Expression& expression, const Lookup& lookup) {
  if (std::optional<Term> known = lookup(expression)) {
    return std::move(*known);
  }
  if (expression.op == Op::number) {
    return Term::constant(expression.value);
  }
  std::vector<Term> operands;
  for (const Expression& operand : expression.operands) {
    operands.push_back(term(operand, lookup));
  }
  return expression.op == Op::choose ? chosen(operands) : operation(expression.op, operands);
}

Term Coder::operation(Op op, const std::vector<Term>& operands) {
  const auto computed = [&] {
    return tabulated(operands, [op](std::span<const double> v) { return tandem::apply(op, v); });
  };
  if (std::ranges::all_of(operands, [](const Term& t) { return t.domain.size() == 1; })) {
    return computed();
  }
  if (is_logical(op)) {
    const Term a = truth(operands.front());
    const Term negated = Term::boolean("!" + a.operand(Binding::atom), Binding::prefix);
    if (op == Op::logical_not) {
      return negated;
    }
    const Term b = truth(operands.back());
    return op == Op::logical_and
               ? infix(a, "&&", b, Binding::conjunction, {0, 1, {}})
               : infix(op == Op::imply ? negated : a, "||", b, Binding::disjunction, {0, 1, {}});
  }
  if (std::ranges::all_of(operands, [](const Term& t) { return t.domain.table.empty(); })) {
    if (std::optional<Term> direct = on_integers(op, operands.front(), operands.back())) {
      return std::move(*direct);
    }
  }
  return computed();
}

Term Coder::chosen(const std::vector<Term>& operands) {
  ValueDomain domain = operands[1].domain.joined(operands[2].domain);
  return {fmt::format("{} ? {} : {}", truth(operands[0]).operand(Binding::disjunction),
                      recoded(operands[1], domain).operand(Binding::disjunction),
                      recoded(operands[2], domain).operand(Binding::disjunction)),
          domain, Binding::choice};
}

Term Coder::truth(const Term& term) {
  if (term.domain.table.empty() && term.domain.low >= 0 && term.domain.high <= 1) {
    return term;
  }
  return operation(Op::not_equal, {term, Term::constant(0)});
}

Term Coder::recoded(const Term& term, const ValueDomain& domain) {
  if (term.domain.table == domain.table) {
    return term;
  }
  return mapped(term, [&](double value) {
    return static_cast<double>(domain.code(value).value_or(domain.low - 1));
  });
}

Term Coder::mapped(const Term& term, const std::function<double(double)>& function) {
  Term result = tabulated({term}, [&](std::span<const double> v) { return function(v[0]); });
  if (!result.domain.table.empty()) {
    throw InputError(fmt::format("the value may pass the limit of {}", max_coded_integer));
  }
  return result;
}

Term Coder::tabulated(const std::vector<Term>& operands,
                      const std::function<double(std::span<const double>)>& function) {
  const Term none = Term::constant(0);
  const Term& a = operands.front();
  const Term& b = operands.size() > 1 ? operands.back() : none;
  const std::vector<double> columns = b.domain.values();
  require_few_cases(a.domain.size() * columns.size());
  std::vector<double> results;
  for (const double row : a.domain.values()) {
    for (const double column : columns) {
      results.push_back(function(std::array{row, column}));
    }
  }
  ValueDomain domain = ValueDomain::of(results);
  if (domain.size() == 1) {
    return Term::constant(results.front());
  }
  const auto from_zero = [&](const Term& t) {
    const Term shift = Term::constant(static_cast<double>(t.domain.low));
    return t.domain.low == 0 ? t : infix(t, "-", shift, Binding::sum, {});
  };
  Term index = from_zero(a.domain.size() == 1 ? b : a);
  if (a.domain.size() > 1 && columns.size() > 1) {
    const Term width = Term::constant(static_cast<double>(columns.size()));
    index =
        infix(infix(index, "*", width, Binding::product, {}), "+", from_zero(b), Binding::sum, {});
  }
  std::vector<std::int64_t> codes;
  bool in_order = true;
  for (const double result : results) {
    codes.push_back(*domain.code(result));
    in_order = in_order && codes.back() + 1 == static_cast<std::int64_t>(codes.size());
  }
  if (in_order) {
    return {index.text, std::move(domain), index.binding};
  }
  const std::size_t number = tables_.try_emplace(std::move(codes), tables_.size()).first->second;
  return {fmt::format("table_{}[{}]", number, index.text), std::move(domain)};
}

std::string Coder::declarations() const {
  std::vector<std::string> lines(tables_.size());
  for (const auto& [codes, number] : tables_) {
    const auto [low, high] = std::ranges::minmax(codes);
    lines[number] = fmt::format("const int[{},{}] table_{}[{}] = {{{}}};\n", low, high, number,
                                codes.size(), fmt::join(codes, ", "));
  }
  return fmt::format("{}", fmt::join(lines, ""));
}

}  // namespace tandem
