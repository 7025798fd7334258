// Functions that only one component knows, such as an `ode`'s lookup tables. No syntax tree holds
// a call of one: whoever asks for them says what stands in its place.
#pragma once

#include "model/expression/expression.hpp"

namespace tandem {

struct OwnFunctions {
  std::vector<std::string> names;
  /// Takes the name and the arguments. Its InputError gets the column of the call.
  std::function<Expression(const std::string&, std::vector<Expression>)> call;
};

Expression parse_expression(std::string_view text, const OwnFunctions& functions);

}  // namespace tandem
