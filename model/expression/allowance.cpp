#include "model/expression/allowance.hpp"

#include <utility>

namespace tandem {

Allowance::Allowance(std::string subject, std::size_t limit, std::string unit)
    : subject_(std::move(subject)), unit_(std::move(unit)), limit_(limit) {}

void Allowance::spend(std::size_t amount, const SourceLocation& where) {
  spent_ += amount;
  if (spent_ > limit_) {
    throw InputError(where, subject_ + " more than " + limit_text(limit_) + " " + unit_);
  }
}

Allowance property_allowance() {
  return {"the properties have", 200'000, "terms"};
}

std::size_t term_count(const Expression& expression) {
  std::size_t count = 1;
  for (const Expression& operand : expression.operands) {
    count += term_count(operand);
  }
  return count;
}

}  // namespace tandem
