// A system file, read and checked as far as that is possible without knowing the kinds of
// component. Each kind reads the rest of its component's settings itself.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "model/system/property.hpp"
#include "model/system/setting.hpp"

namespace tandem {

constexpr std::size_t max_components = 1000;

/// A condition that a property needs located, in the names of the component that locates it.
struct Watch {
  std::string port;
  Expression condition;
};

struct Component {
  std::string name;
  std::string kind;
  SourceLocation kind_where;
  /// The kind's own keys. `file = "other.toml"` is already merged in, at every level of nesting,
  /// and overrides from the command line are applied.
  Setting settings;
  /// The keys that any kind may have, kept out of `settings`: `units`, `image` and `verify_as`.
  Setting general;
  /// To be added as hidden boolean outputs, by a kind that locates conditions.
  std::vector<Watch> watches;
  /// The inputs that a plant drives, and those of them that vary between instants. They are known
  /// only once all components are described and wired.
  std::set<std::string> plant_inputs;
  std::set<std::string> varying_inputs;
};

/// One end of a connection. Without a dot in the text, `component` is empty.
struct PortName {
  std::string component;
  std::string port;

  std::string text() const { return component.empty() ? port : component + "." + port; }
};

struct Connection {
  PortName from;
  PortName to;
  SourceLocation where;
};

/// Reads "a.out -> b.in".
Connection read_connection(const Setting& setting);

enum class Sync { automatic, canonical };
enum class CouplingMode { automatic, separate, fixed };

/// The part of a system's settings that decides its synchronization.
struct Schedule {
  TimeBase time_base;
  Ticks stop = 0;
  Duration output_step;
  double coupling_tolerance = 1e-6;
  std::optional<Ticks> max_step;
  Sync sync = Sync::automatic;
  CouplingMode coupling = CouplingMode::automatic;
};

struct System : Schedule {
  std::filesystem::path file;
  std::uint64_t seed = 0;  ///< for the components that make choices
  std::vector<Component> components;
  std::vector<Connection> connections;
  std::vector<Property> properties;

  const Component* find(std::string_view name) const;
  std::vector<std::string> component_names() const;
};

/// Loads a system file, or the system.toml in a folder. Each override is "room.tau=3", for a
/// parameter, input, state, variable or key of a component, or "system.stop=2 s".
System load_system(const std::filesystem::path& path,
                   const std::vector<std::string>& overrides = {});

/// The same, from text. `file` names it in errors and anchors its relative paths.
System parse_system(std::string_view text, const std::string& file,
                    const std::vector<std::string>& overrides = {});

/// Reads a component's table, merging in any `file = "other.toml"`.
Component read_component(Setting table);

}  // namespace tandem
