// A kind of component: how its settings are checked, and how its simulator comes to run.
// The folder discrete/NAME or continuous/NAME with a file kind.cpp that defines NAME_kind() is
// the kind NAME.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "interfaces/continuous_simulator.hpp"
#include "interfaces/discrete_simulator.hpp"
#include "model/system/system.hpp"

namespace tandem {

using Simulator =
    std::variant<std::unique_ptr<DiscreteSimulator>, std::unique_ptr<ContinuousSimulator>>;

/// A program that joins the bus by itself. It finds the address and its component's name in the
/// environment variables TANDEM_BUS and TANDEM_COMPONENT.
struct Program {
  std::vector<std::string> command;
  std::filesystem::path directory;  ///< where it starts; empty for the current one
};

class EquationSystem;
struct OdeModel;

/// A kind has `describe`, and either `create` or `prepare`.
struct Kind {
  /// Checks all of the component's settings, throwing InputError, and starts nothing.
  Description (*describe)(const Component&, const System&) = nullptr;
  /// Makes the simulator, in the component's own process. Its ports are those of `describe`.
  Simulator (*create)(const Component&, const System&) = nullptr;
  /// Builds what is needed, before any participant starts. A fault in the user's sources is an
  /// InputError. Progress goes to standard error.
  Program (*prepare)(const Component&, const System&) = nullptr;
  /// Makes the settings that decide its numerical error tighter (see interfaces/tightening.hpp).
  /// Returns why a part of that error is left, if one is. A discrete kind needs none.
  std::string (*tighten)(Component&, const System&) = nullptr;
  /// Whether it turns `Component::watches` into hidden boolean outputs, after all others.
  bool locates_watches = false;
  /// For a component whose description offers its equations, to be called or as expressions.
  std::unique_ptr<EquationSystem> (*open_equations)(const Component&, const System&) = nullptr;
  OdeModel (*read_equations)(const Component&) = nullptr;
  /// Whether its description depends on `Component::plant_inputs`.
  bool reads_drivers = false;
};

}  // namespace tandem
