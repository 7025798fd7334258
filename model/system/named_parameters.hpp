// The parameters that properties may name, as in "A[] room.temp < room.limit".
#pragma once

#include <map>
#include <optional>
#include <string>

#include "model/system/system.hpp"

namespace tandem {

class NamedParameters {
 public:
  /// The system's components must have been checked by their kinds, and must outlive this.
  explicit NamedParameters(const System& system) : system_(system) {}

  /// The value of "component.parameter" as an expression of numbers; nothing if the name is not of
  /// a numeric parameter. Throws InputError, with no location, for one that has a range of values.
  std::optional<Expression> value_of(const std::string& name);

 private:
  /// By name; nothing for a parameter that has a range of values.
  using Values = std::map<std::string, std::optional<Expression>>;

  static Values of_equations(const Setting& parameters);
  static Values of_component(const Component& component);

  const System& system_;
  std::map<std::string, Values> components_;
};

}  // namespace tandem
