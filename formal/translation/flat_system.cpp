#include "formal/translation/flat_system.hpp"

#include <algorithm>

namespace tandem {

std::set<std::string> FlatProperty::keys() const {
  const std::vector<std::string> names = names_in({Op::logical_and, 0, {}, {p, q}});
  return {names.begin(), names.end()};
}

const Slot* FlatSystem::find(const std::string& key) const {
  const auto found = by_key.find(key);
  return found == by_key.end() ? nullptr : &slots[found->second];
}

bool FlatSystem::names_plant(const Expression& expression) const {
  if (expression.op == Op::name) {
    return expression.text.find('.') != std::string::npos && !by_key.contains(expression.text);
  }
  return has_plant && std::ranges::any_of(expression.operands,
                                          [this](const Expression& e) { return names_plant(e); });
}

Expression converted(const Expression& value, const Conversion& conversion) {
  if (conversion == Conversion{}) {
    return value;
  }
  const Expression scaled{Op::multiply, 0, {}, {Expression::number(conversion.scale), value}};
  return {Op::add, 0, {}, {scaled, Expression::number(conversion.offset)}};
}

}  // namespace tandem
