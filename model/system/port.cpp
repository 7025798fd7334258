#include "model/system/port.hpp"

#include <algorithm>
#include <array>

namespace tandem {

std::string_view to_string(PortType type) {
  constexpr std::array<std::string_view, 5> names{"event", "bool", "int", "real", "continuous"};
  return names[static_cast<std::size_t>(type)];
}

std::string_view to_string(Domain domain) {
  return domain == Domain::discrete ? "discrete" : "continuous";
}

std::optional<PortIndex> find_port(const std::vector<Port>& ports, std::string_view name) {
  const auto found = std::ranges::find(ports, name, &Port::name);
  if (found == ports.end()) {
    return std::nullopt;
  }
  return static_cast<PortIndex>(found - ports.begin());
}

std::vector<std::string> port_names(const std::vector<Port>& ports) {
  std::vector<std::string> names;
  names.reserve(ports.size());
  for (const Port& port : ports) {
    names.push_back(port.name);
  }
  return names;
}

}  // namespace tandem
