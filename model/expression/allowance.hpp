// Limits on totals. A short file can stand for a huge model, through inclusion, substitution or
// repetition, so each reader counts what it builds as it builds it.
#pragma once

#include <cstddef>
#include <string>

#include "base/diagnostic.hpp"
#include "base/number_text.hpp"
#include "model/expression/expression.hpp"

namespace tandem {

class Allowance {
 public:
  /// The refusal reads "`subject` more than the limit of 1,000 `unit`".
  Allowance(std::string subject, std::size_t limit, std::string unit);

  /// Throws InputError, at `where`, once the total is past the limit.
  void spend(std::size_t amount, const SourceLocation& where);

 private:
  std::string subject_;
  std::string unit_;
  std::size_t limit_;
  std::size_t spent_ = 0;
};

/// For the terms of all the properties of a system.
Allowance property_allowance();

/// The size of an expression: its numbers, names and operations.
std::size_t term_count(const Expression& expression);

}  // namespace tandem
