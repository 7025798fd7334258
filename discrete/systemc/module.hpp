// The settings that SystemC, Verilog and VHDL components have in common.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "discrete/systemc/bindings.hpp"
#include "discrete/systemc/toolchain.hpp"
#include "interfaces/kind.hpp"

namespace tandem::systemc {

/// Refers to the settings of the component that it was read from.
struct Module {
  const Setting* name = nullptr;
  /// The folder of the first source. Tools run there.
  std::filesystem::path folder;
  /// As `path_from` that folder gives them.
  Arguments sources;
  Arguments include_dirs;
  Arguments defines;  ///< NAME or NAME=VALUE
  std::vector<Binding> bindings;
  bool periodic = false;
  bool waves = false;
  /// For the program: all that can change without compiling again.
  Arguments launch_arguments;
  std::vector<std::string> notes;  ///< for the description

  Description description() const;
};

/// Also refuses keys that are neither common nor `own_keys`.
Module read_module(const Component& component, const System& system, const Arguments& own_keys);

/// Whether this may exist only in the component's own image, where its compiler runs.
bool may_be_in_image(const Setting& path, const Component& component);

/// Whether the text is one or more letters, digits, underscores and characters from `others`.
bool is_made_of(std::string_view text, std::string_view others);

/// A number, or a boolean, as C++ and Verilog tools read it.
std::string number_text(const Setting& setting);

/// The first lines of what a tool printed about the module's sources, as an InputError.
[[noreturn]] void fail_to_compile(const Module& module, const ToolError& error);

}  // namespace tandem::systemc
