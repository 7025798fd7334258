#include "model/system/input_scaling.hpp"

#include <set>

namespace tandem {

std::map<std::string, Conversion> read_input_scalings(const System& system) {
  std::set<std::string> connected;
  for (const Connection& connection : system.connections) {
    connected.insert(connection.to.text());
  }
  std::map<std::string, Conversion> scalings;
  for (const Component& component : system.components) {
    for (const Setting& entry : component.general.entries_at("input_scaling")) {
      const std::string input = component.name + "." + entry.key();
      if (!connected.contains(input)) {
        entry.fail("no connection leads to " + in_quotes(input) +
                   suggestion(input, {connected.begin(), connected.end()}));
      }
      entry.allow_only({"factor", "offset"});
      const Setting* factor = entry.find("factor");
      const Setting* offset = entry.find("offset");
      scalings[input] = {factor != nullptr ? factor->as_number() : 1,
                         offset != nullptr ? offset->as_number() : 0};
    }
  }
  return scalings;
}

}  // namespace tandem
