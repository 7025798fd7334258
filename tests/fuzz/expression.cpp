#include "model/expression/expression.hpp"

#include "tests/fuzz/fuzz.hpp"

void tandem::fuzz_one(std::string_view input) {
  const Expression expression = parse_expression(input);
  const std::string text = to_text(expression);
  must_hold([&] { return to_text(parse_expression(text)) == text; });
  const auto value_of = [](const std::string& name) { return static_cast<double>(name.size()); };
  evaluate(expression, value_of);
}
