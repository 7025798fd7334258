#include "continuous/fmu/unit_definitions.hpp"

#include <fmt/core.h>

#include <cmath>

namespace tandem::fmi {

UnitDefinitions::UnitDefinitions(const XmlFile& file, Node list, Units& units)
    : file_(file), units_(units) {
  for (const Node unit : children_named(list, "Unit")) {
    if (const Node base = child_named(unit, "BaseUnit")) {
      bases_[unit.attribute("name").value()] = base;
    }
  }
}

const std::string& UnitDefinitions::spell(const std::string& name, bool relative) {
  const auto known = spellings_.find({name, relative});
  return known != spellings_.end() ? known->second
                                   : spellings_[{name, relative}] = choose_spelling(name, relative);
}

std::string UnitDefinitions::choose_spelling(const std::string& name, bool relative) {
  const auto found = bases_.find(name);
  const std::string by_name = relative && name == "degC" ? "K" : name;
  if (found == bases_.end() || name.empty()) {
    return by_name;
  }
  const Node base = found->second;
  const double factor = file_.number(base, "factor", 1);
  const double offset = relative ? 0 : file_.number(base, "offset", 0);
  if (!std::isnormal(factor) || !std::isfinite(offset)) {
    return by_name;
  }
  std::string definition = fmt::format("{}", factor);
  for (const char* symbol : {"kg", "m", "s", "A", "K", "mol", "cd", "rad"}) {
    if (const double power = file_.number(base, symbol, 0); power != 0) {
      definition += power == 1 ? fmt::format(" {}", symbol) : fmt::format(" {}^{}", symbol, power);
    }
  }
  if (offset != 0) {
    definition = fmt::format("({}) @ {}", definition, offset / factor);
  }
  try {
    // Exporters print factors such as 5/9 with a limited number of digits.
    constexpr double printed_digits = 1e-9;
    const Conversion difference = units_.conversion(name, definition);
    const bool same = std::abs(difference.scale - 1) < printed_digits &&
                      std::abs(difference.offset) < printed_digits * (1 + std::abs(offset));
    return same ? name : definition;
  } catch (const InputError&) {
    // Some exporters write an empty BaseUnit for every unit that they cannot define.
    return !base.first_attribute() ? by_name : definition;
  }
}

}  // namespace tandem::fmi
