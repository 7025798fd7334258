// What an exported system shows to its importer. It is stored among the FMU's resources, so that a
// later release serves the FMU with the value references that its description gives.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/plan.hpp"

namespace tandem::exporting {

enum class Role { time, stop, parameter, input, output };

/// Its position is its value reference.
struct Variable {
  std::string name;
  Role role = Role::output;
  PortType type = PortType::real;
  double start = 0;
  /// What --set calls it, if the system can be opened with its value.
  std::string key;

  // For the description only.
  std::string unit;
  std::vector<std::size_t> depends_on;  ///< the inputs that reach an output within an instant
};

struct Interface {
  int version = 3;  ///< of FMI
  std::string token;
  std::string system;  ///< its file, relative to the resources
  std::vector<std::string> overrides;
  std::vector<std::string> programs;  ///< files that must be executable, which importers forget
  std::vector<Variable> variables;
};

constexpr const char* interface_file = "interface.toml";

/// The time, the stop time, the numeric parameters, the unconnected inputs and all outputs.
std::vector<Variable> variables_of(const Plan& plan);

std::string to_text(const Interface& interface);
/// Throws InputError.
Interface read_interface(const std::filesystem::path& resources);

}  // namespace tandem::exporting
