#include "model/system/system.hpp"

#include "base/text.hpp"
#include "model/machine/machine.hpp"
#include "model/system/ode.hpp"
#include "model/system/wiring.hpp"
#include "tests/fuzz/fuzz.hpp"

void tandem::fuzz_one(std::string_view input) {
  System system = parse_system(decode_text(input, "system.toml"), "system.toml");
  std::vector<Description> descriptions;
  for (const Component& component : system.components) {
    descriptions.push_back(is_machine(component) ? describe_network(component, system)
                                                 : describe_ode(read_ode(component)));
  }
  wire(system, std::move(descriptions));
}
