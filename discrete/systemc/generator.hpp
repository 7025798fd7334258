// Writes the sc_main that binds a module's ports to the bus, and builds the program around it.
#pragma once

#include <string>
#include <vector>

#include "discrete/systemc/module.hpp"

namespace tandem::systemc {

/// The text holds nothing of where the settings were written, so that it can be cached. It blames
/// them by number instead, and `build` turns the compiler's complaints into errors at those.
class MainSource {
 public:
  /// `arguments` follow the name in the module's constructor. `sockets` name its initiators.
  MainSource(const Module& module, const Arguments& arguments, std::span<const Setting> sockets);

  /// Adds a statement that runs during elaboration. It can use `tandem_module`, a pointer, and
  /// `tandem_launch`.
  void add(const Setting& blamed, const std::string& statement);

  /// Compiles the text with the folder and flags of the first unit, links all, and returns the
  /// command. Throws InputError.
  Program build(Toolchain& toolchain, std::vector<Unit> units, const Arguments& libraries) const;

 private:
  std::string blame(const Setting& setting);
  void bind(const Binding& binding);
  [[noreturn]] void fail(const ToolError& error) const;

  const Module& module_;
  std::vector<const Setting*> blamed_;
  std::string text_;
};

}  // namespace tandem::systemc
