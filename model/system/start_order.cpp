#include "model/system/start_order.hpp"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

namespace tandem {
namespace {

/// For each component, the most of these connections in a row that lead to it. On or after a loop
/// it is the number of components that they touch.
std::map<std::string, unsigned> depths_along(const std::vector<Connection>& connections) {
  std::map<std::string, unsigned> depths;
  std::vector<std::pair<unsigned*, unsigned*>> edges;
  edges.reserve(connections.size());
  for (const Connection& connection : connections) {
    edges.emplace_back(&depths[connection.from.component], &depths[connection.to.component]);
  }
  for (bool grew = true; std::exchange(grew, false);) {
    for (const auto& [from, to] : edges) {
      if (*to <= *from && *to < depths.size()) {
        *to = std::min<unsigned>(*from + 1, depths.size());
        grew = true;
      }
    }
  }
  return depths;
}

unsigned greatest_depth(const std::map<std::string, unsigned>& depths) {
  unsigned greatest = 0;
  for (const auto& [component, depth] : depths) {
    greatest = std::max(greatest, depth);
  }
  return greatest;
}

struct ModuleNetwork {
  std::map<std::string, unsigned> depths;  ///< of the modules that are wired to a module
  unsigned hops = 0;
};

ModuleNetwork module_network(const System& system) {
  std::vector<Connection> between;
  std::ranges::copy_if(system.connections, std::back_inserter(between), [&](const Connection& c) {
    return is_module(c.from.component, system) && is_module(c.to.component, system);
  });
  const std::map<std::string, unsigned> depths = depths_along(between);
  // A change may set out one microstep late: if it comes from a table, say, or from the logic
  // behind a flip-flop.
  return {depths, greatest_depth(depths) + 1};
}

}  // namespace

bool is_module(const std::string& component, const System& system) {
  const Component* found = system.find(component);
  return found != nullptr &&
         (found->kind == "systemc" || found->kind == "verilog" || found->kind == "vhdl");
}

unsigned hops_between_modules(const Component& component, const System& system) {
  const ModuleNetwork network = module_network(system);
  return network.depths.contains(component.name) ? network.hops : 0;
}

unsigned start_step(const Component& component, const System& system) {
  return depths_along(system.connections)[component.name];
}

unsigned first_edge_step(const System& system) {
  const unsigned hops = module_network(system).hops;
  return (2 * greatest_depth(depths_along(system.connections)) / hops + 1) * hops;
}

}  // namespace tandem
