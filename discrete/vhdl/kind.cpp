// Kind `vhdl`: a VHDL entity on GHDL, which loads Tandem's VPI module. GHDL's mcode back end
// compiles in memory at each start, so the cache holds only the wrapper and the flags that work.
#include <fmt/format.h>

#include <cstdlib>
#include <fstream>

#include "base/build_cache.hpp"
#include "base/file_search.hpp"
#include "discrete/vhdl/wrapper.hpp"

namespace tandem {
namespace vhdl {
namespace {

namespace fs = std::filesystem;
using systemc::append;
using systemc::Arguments;

struct VhdlDesign {
  hdl::HdlSettings hdl;
  Entity entity;
};

VhdlDesign read_vhdl(const Component& component, const System& system) {
  hdl::HdlSettings hdl(component, system, {"ghdl"});
  if (!hdl.module.defines.empty()) {
    component.settings.at("defines").fail("VHDL has no preprocessor; use `parameters`");
  }
  const Entity entity = find_entity(hdl.module);
  hdl.bind(ports_of(entity));
  wrap(hdl, entity);  // which checks the parameters
  return {hdl, entity};
}

/// The wrapper's foreign functions are in the VPI module, which it names without its folder.
std::string library_path_variable() {
  const char* others = std::getenv("LD_LIBRARY_PATH");
  return fmt::format("LD_LIBRARY_PATH={}{}",
                     others != nullptr && *others != '\0' ? std::string(others) + ":" : "",
                     systemc::installed("lib/tandem.vpi").parent_path().string());
}

Arguments lockstep_arguments(const VhdlDesign& design) {
  // How many delta cycles in a row may pass with no event that VPI shows. Each costs an exchange.
  constexpr int most_hidden_cycles = 8;
  if (!is_in_lockstep(design.hdl)) {
    return {};
  }
  Arguments arguments = {
      fmt::format("lockstep={}", design.entity.may_hide_events ? most_hidden_cycles : 1)};
  for (std::size_t pin = 0; pin < design.hdl.module.bindings.size(); ++pin) {
    if (is_lockstep_input(design.hdl, pin)) {
      arguments.push_back(fmt::format("lockstep_input={}", pin));
    }
  }
  return arguments;
}

/// The arguments of `env`, up to the place of -e or -r. The paths are absolute, since it runs in
/// the system's folder.
Arguments ghdl_command(const fs::path& ghdl, const std::string& standard,
                       const hdl::HdlSettings& hdl, const fs::path& product) {
  Arguments command = {library_path_variable(), ghdl, "-c", standard, "-fsynopsys", "-frelaxed"};
  for (const std::string& folder : hdl.module.include_dirs) {
    command.push_back("-P" + (hdl.module.folder / folder).string());
  }
  append(command, hdl.flags_for("ghdl"));
  for (const std::string& source : hdl.module.sources) {
    command.push_back(hdl.module.folder / source);
  }
  command.push_back(product / "wrapper.vhd");
  return command;
}

/// Returns a folder with the wrapper, GHDL's `log`, and the `standard` under which all compiles.
fs::path check_with_ghdl(const VhdlDesign& design, const fs::path& ghdl) {
  const hdl::HdlSettings& hdl = design.hdl;
  const std::string wrapper = wrap(hdl, design.entity);
  const auto make = [&](const fs::path& work) {
    systemc::Toolchain toolchain(hdl.component.name);
    std::ofstream(work / "wrapper.vhd") << wrapper;
    const auto compile_as = [&](const std::string& standard) {
      Arguments command = ghdl_command(ghdl, standard, hdl, work);
      command.insert(command.begin(), "/usr/bin/env");
      append(command, {"-e", std::string(hdl::wrapper_name)});
      toolchain.run(command, fs::absolute(hdl.system.file).parent_path(), work / "log");
      std::ofstream(work / "standard") << standard;
    };
    try {
      compile_as("--std=08");
    } catch (const systemc::ToolError& first) {
      try {
        compile_as("--std=93c");  // VHDL-2008 has keywords that older designs use as names
      } catch (const systemc::ToolError&) {
        systemc::fail_to_compile(hdl.module, first);
      }
    }
    return std::vector<fs::path>(hdl.module.sources.begin(), hdl.module.sources.end());
  };
  Arguments key = {wrapper, file_stamp(ghdl)};
  for (const Arguments& part :
       {hdl.module.sources, hdl.module.include_dirs, hdl.flags_for("ghdl")}) {
    append(key, part);
  }
  return cached({key, hdl.module.folder, make});
}

Description describe_vhdl(const Component& component, const System& system) {
  return read_vhdl(component, system).hdl.module.description();
}

Program prepare_vhdl(const Component& component, const System& system) {
  const VhdlDesign design = read_vhdl(component, system);
  const auto ghdl = find_program("ghdl");
  if (!ghdl) {
    throw InputError(component.kind_where,
                     "kind \"vhdl\" needs GHDL, and there is no `ghdl` on the PATH; install it "
                     "(apt install ghdl)");
  }
  const fs::path product = check_with_ghdl(design, *ghdl);
  Arguments command = ghdl_command(*ghdl, file_bytes(product / "standard"), design.hdl, product);
  append(command, {"-r", std::string(hdl::wrapper_name), "--assert-level=error",
                   "--ieee-asserts=disable-at-0", "--unbuffered",
                   "--vpi=" + systemc::installed("lib/tandem.vpi").string()});
  command.insert(command.begin(), "TANDEM_GHDL=1");  // See sdk/hdl/ghdl_messages.hpp.
  Arguments traits = lockstep_arguments(design);
  append(traits, {"simulator=ghdl", fmt::format("delays={:d}", design.entity.may_take_time)});
  return design.hdl.vpi_program(command, traits);
}

}  // namespace
}  // namespace vhdl

Kind vhdl_kind() {
  return {.describe = vhdl::describe_vhdl, .prepare = vhdl::prepare_vhdl};
}

}  // namespace tandem
