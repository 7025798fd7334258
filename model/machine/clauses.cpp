// Writes a guard as a disjunction of conjunctions.
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "model/machine/guard.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_clauses = 4096;
constexpr std::size_t max_clause_terms = 5'000'000;

bool is_number(const Expression& e) {
  return e.op == Op::number;
}

Op complement(Op op) {
  return op == Op::less            ? Op::greater_equal
         : op == Op::less_equal    ? Op::greater
         : op == Op::greater       ? Op::less_equal
         : op == Op::greater_equal ? Op::less
         : op == Op::equal         ? Op::not_equal
                                   : Op::equal;
}

/// Whether every clock value that passes `a` passes `b`.
bool implies(const ClockTest& a, const ClockTest& b) {
  if (a == b) {
    return true;
  }
  if (a.clock != b.clock || !is_number(a.bound) || !is_number(b.bound)) {
    return false;
  }
  const double x = a.bound.value;
  const double y = b.bound.value;
  if (b.op == Op::less || b.op == Op::less_equal) {
    return (a.op == Op::less || a.op == Op::less_equal || a.op == Op::equal) &&
           (x < y || (x == y && (a.op == Op::less || b.op == Op::less_equal)));
  }
  return (b.op == Op::greater || b.op == Op::greater_equal) &&
         (a.op == Op::greater || a.op == Op::greater_equal || a.op == Op::equal) &&
         (x > y || (x == y && (a.op == Op::greater || b.op == Op::greater_equal)));
}

bool contradicts(const ClockTest& a, const ClockTest& b) {
  if (b.op == Op::equal) {
    return implies(a, {b.clock, Op::less, b.bound}) || implies(a, {b.clock, Op::greater, b.bound});
  }
  return implies(a, {b.clock, complement(b.op), b.bound});
}

std::optional<Clause> both(Clause clause, const Clause& other) {
  for (const Expression& data : other.data) {
    if (std::ranges::find(clause.data, negation(data)) != clause.data.end()) {
      return std::nullopt;
    }
    if (std::ranges::find(clause.data, data) == clause.data.end()) {
      clause.data.push_back(data);
    }
  }
  for (const ClockTest& test : other.clocks) {
    if (std::ranges::any_of(clause.clocks, [&](auto& own) { return contradicts(own, test); })) {
      return std::nullopt;
    }
    if (std::ranges::none_of(clause.clocks, [&](auto& own) { return implies(own, test); })) {
      std::erase_if(clause.clocks, [&](auto& own) { return implies(test, own); });
      clause.clocks.push_back(test);
    }
  }
  return clause;
}

void check_size(const std::vector<Clause>& clauses) {
  if (clauses.size() > max_clauses) {
    throw InputError(fmt::format(
        "the conditions on clocks split into more than the limit of {} cases", max_clauses));
  }
}

std::vector<Clause> test_clauses(const ClockTest& test) {
  if (test.op == Op::not_equal) {
    std::vector<Clause> clauses = test_clauses({test.clock, Op::less, test.bound});
    clauses.push_back(test_clauses({test.clock, Op::greater, test.bound}).front());
    return clauses;
  }
  const ClockTest any{test.clock, Op::greater_equal, Expression::number(0)};
  if (contradicts(any, test)) {
    return {};
  }
  return {implies(any, test) ? Clause{} : Clause{{}, {test}}};
}

std::size_t terms_in(const Clause& clause) {
  std::size_t terms = 1;
  for (const Expression& data : clause.data) {
    terms += term_count(data);
  }
  for (const ClockTest& test : clause.clocks) {
    terms += term_count(test.bound);
  }
  return terms;
}

std::vector<Clause> product_of(std::vector<Clause> left, const std::vector<Clause>& right,
                               Allowance& terms) {
  constexpr std::size_t comparisons_per_term = 16;  // which take about as long as copying one
  const auto length = [](const Clause& c) { return c.data.size() + c.clocks.size(); };
  std::vector<Clause> result;
  for (Clause& a : left) {
    for (const Clause& b : right) {
      const bool is_last = &b == &right.back();
      terms.spend(
          (is_last ? 0 : terms_in(a)) + terms_in(b) + length(a) * length(b) / comparisons_per_term,
          {});
      if (auto clause = both(is_last ? std::exchange(a, {}) : a, b)) {
        result.push_back(std::move(*clause));
      }
    }
    check_size(result);
  }
  return result;
}

std::vector<Clause> split(const Expression& e, bool holds, const std::vector<std::string>& clocks,
                          Allowance& terms) {
  if (is_number(e)) {
    return std::vector<Clause>((e.value != 0) == holds ? 1 : 0);
  }
  const bool connective = is_logical(e.op) && e.op != Op::logical_not;
  const bool product = connective && (e.op == Op::logical_and) == holds;
  if (!product && !mentions_any(e, clocks)) {
    return {Clause{{holds ? e : negation(e)}, {}}};
  }
  if (const auto clock = tested_clock(e, clocks)) {
    return test_clauses({*clock, holds ? e.op : complement(e.op), e.operands[1]});
  }
  if (e.op == Op::logical_not) {
    return split(e.operands[0], !holds, clocks, terms);
  }
  if (e.op == Op::choose) {
    terms.spend(term_count(e) + term_count(e.operands[0]), {});
    return split(disjunction(conjunction(e.operands[0], e.operands[1]),
                             conjunction(negation(e.operands[0]), e.operands[2])),
                 holds, clocks, terms);
  }
  if (!connective) {
    throw InputError(in_quotes(to_text(e)) +
                     " does not compare one clock with a bound, as 'e < 60' does");
  }
  std::vector<Clause> left = split(e.operands[0], holds != (e.op == Op::imply), clocks, terms);
  std::vector<Clause> right = split(e.operands[1], holds, clocks, terms);
  if (product) {
    return product_of(std::move(left), right, terms);
  }
  std::ranges::move(right, std::back_inserter(left));
  check_size(left);
  return left;
}

}  // namespace

Allowance clause_allowance() {
  return {"split into cases, the conditions on clocks have", max_clause_terms, "terms"};
}

std::vector<Clause> clauses_of(const Expression& guard, const std::vector<std::string>& clocks,
                               Allowance& terms) {
  return split(guard, true, clocks, terms);
}

std::vector<Clause> clauses_of(const Expression& guard, const std::vector<std::string>& clocks) {
  Allowance terms = clause_allowance();
  return clauses_of(guard, clocks, terms);
}

}  // namespace tandem
