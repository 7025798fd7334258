// Kind `verilog`: Verilator turns the module into SystemC, which then goes the way of kind
// `systemc`.
#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>
#include <utility>

#include "base/build_cache.hpp"
#include "base/file_search.hpp"
#include "discrete/systemc/generator.hpp"
#include "discrete/verilog/wrapper.hpp"

namespace tandem {
namespace verilog {
namespace {

namespace fs = std::filesystem;
using systemc::Arguments;

struct VerilogSettings {
  systemc::Module module;
  std::vector<std::pair<std::string, std::string>> parameters;
  fs::path verilator;
};

std::string verilog_literal(const Setting& setting) {
  if (setting.is_string()) {
    if (setting.as_string().find_first_of("\"\\\n\r") != std::string::npos) {
      setting.fail("the text of a parameter cannot hold a quote, a backslash or a line break");
    }
    return '"' + setting.as_string() + '"';
  }
  if (setting.is_integer() && !std::in_range<std::int32_t>(setting.as_integer())) {
    return fmt::format("64'sh{:x}", static_cast<std::uint64_t>(setting.as_integer()));
  }
  return systemc::number_text(setting);
}

VerilogSettings read_verilog(const Component& component, const System& system) {
  VerilogSettings verilog{systemc::read_module(component, system, {})};
  const Setting& name = *verilog.module.name;
  if (!systemc::is_made_of(name.as_string(), "")) {
    name.fail(in_quotes(name.as_string()) + " is not the name of a module");
  }
  for (const Setting& parameter : component.settings.entries_at("parameters")) {
    if (!systemc::is_made_of(parameter.key(), "")) {
      parameter.fail("this is not the name of a parameter");
    }
    verilog.parameters.emplace_back(parameter.key(), verilog_literal(parameter));
  }
  const auto verilator = find_program("verilator");
  if (!verilator) {
    throw InputError(component.kind_where,
                     "kind \"verilog\" needs Verilator 5, and there is no `verilator` on the PATH; "
                     "install it (apt install verilator)");
  }
  verilog.verilator = *verilator;
  return verilog;
}

Arguments lines_of(const fs::path& file) {
  std::istringstream text(file_bytes(file));
  Arguments lines;
  for (std::string line; std::getline(text, line);) {
    lines.push_back(line);
  }
  return lines;
}

/// The time unit of a file that declares none.
TimeBase usual_unit(TimeBase time_base) {
  return TimeBase(std::max(-9, time_base.exponent()));
}

/// What both of Verilator's runs are given. The precision is always the run's tick.
Arguments verilator_command(const VerilogSettings& verilog, TimeBase time_base) {
  std::string timescale = usual_unit(time_base).tick_text() + "/" + time_base.tick_text();
  std::erase(timescale, ' ');
  Arguments command = {verilog.verilator, "--timing", "--assert", "-Wno-fatal", "-Wno-lint"};
  command.insert(command.end(), {"-Wno-style", "--timescale", timescale, "--timescale-override",
                                 timescale.substr(timescale.find('/'))});
  for (const std::string& folder : verilog.module.include_dirs) {
    command.push_back("-I" + folder);
  }
  for (const std::string& define : verilog.module.defines) {
    command.push_back("-D" + define);
  }
  command.insert(command.end(), verilog.module.sources.begin(), verilog.module.sources.end());
  return command;
}

/// The lines of Verilator's list that start with S end in a source's name, in quotes.
std::vector<fs::path> sources_read(const fs::path& list) {
  std::vector<fs::path> sources;
  for (const std::string& line : lines_of(list)) {
    if (line.starts_with("S ")) {
      const std::size_t start = line.find('"') + 1;
      sources.emplace_back(line.substr(start, line.size() - start - 1));
    }
  }
  return sources;
}

/// Returns a folder with the model Vtop, the `types` of the wrapper's ports and Verilator's `root`.
fs::path verilate(const VerilogSettings& verilog, TimeBase time_base,
                  systemc::Toolchain& toolchain) {
  const systemc::Module& module = verilog.module;
  const Arguments common = verilator_command(verilog, time_base);
  Arguments listing = common;
  listing.insert(listing.end(), {"--xml-only", "--top-module", module.name->as_string()});
  Arguments overrides;
  for (const auto& [name, value] : verilog.parameters) {
    listing.push_back(fmt::format("-G{}={}", name, value));
    overrides.push_back(fmt::format(".{}({})", name, value));
  }
  // Wide ports stay sc_bv: with --pins-sc-biguint, Verilator 5.006 writes them as zero.
  Arguments command = common;
  command.insert(command.end(),
                 {"--top-module", std::string(wrapper_name), "--sc", "--pins-sc-uint", "--prefix",
                  "Vtop", module.waves ? "--trace" : "--no-trace"});
  Arguments key = listing;
  key.insert(key.end(), command.begin(), command.end());
  key.insert(key.end(), {file_stamp(verilog.verilator), std::string(wrapper_version)});
  for (const systemc::Binding& binding : module.bindings) {
    key.insert(key.end(), {binding.member, std::string(to_string(binding.port.type)),
                           binding.role == systemc::Role::output ? "output" : "input"});
  }
  const auto make = [&](const fs::path& work) {
    listing.insert(listing.end(), {"-Mdir", work, "--xml-output", work / "netlist.xml"});
    toolchain.run(listing, module.folder, work / "log");
    const Netlist netlist = read_netlist(work / "netlist.xml");
    check_delays(netlist, module.folder, usual_unit(time_base).duration(1), time_base);
    const Wrapper wrapper =
        wrap(module, netlist.ports, fmt::format("{}", fmt::join(overrides, ", ")));
    fs::remove(work / "netlist.xml");
    std::ofstream(work / "wrapper.sv") << wrapper.text;
    std::ofstream(work / "types") << fmt::format("{}", fmt::join(wrapper.types, "\n"));
    command.insert(command.end(), {work / "wrapper.sv", "-Mdir", work});
    toolchain.run(command, module.folder, work / "log");
    toolchain.run({verilog.verilator, "--getenv", "VERILATOR_ROOT"}, work, work / "root");
    return sources_read(work / "Vtop__verFiles.dat");
  };
  try {
    return cached({key, module.folder, make});
  } catch (const systemc::ToolError& error) {
    systemc::fail_to_compile(module, error);
  }
}

/// The model's files are compiled as one with sc_main, and Verilator's library file by file, so
/// that all models share it. The makefile names each on a line of its own, after a tab.
std::vector<systemc::Unit> model_units(const fs::path& model, bool waves) {
  const fs::path library = fs::path(lines_of(model / "root").at(0)) / "include";
  // VM_SC would add only a check of the time resolution, which fails for 10 ps and the like.
  const Arguments flags = {"-I",
                           library,
                           "-I",
                           library / "vltstd",
                           "-DVL_USER_FINISH",
                           "-DVL_USER_STOP",
                           "-DVL_USER_FATAL",
                           "-include",
                           "verilated_sc.h"};
  std::vector<systemc::Unit> units = {{model, flags}};
  units[0].flags.emplace_back(waves ? "-DVM_TRACE=1" : "-DVM_TRACE=0");
  for (const std::string& line : lines_of(model / "Vtop_classes.mk")) {
    if (line.starts_with('\t')) {
      const std::string source = line.substr(1, line.find(' ') - 1) + ".cpp";
      if (source.starts_with("Vtop")) {
        units[0].flags.insert(units[0].flags.end(), {"-include", source});
      } else {
        units.push_back({library, flags, source});
        units.back().flags.emplace_back("-O1");
      }
    }
  }
  units[0].flags.insert(units[0].flags.end(), {"-include", "tandem/systemc/verilated.hpp"});
  return units;
}

Description describe_verilog(const Component& component, const System& system) {
  return read_verilog(component, system).module.description();
}

Program prepare_verilog(const Component& component, const System& system) {
  VerilogSettings verilog = read_verilog(component, system);
  systemc::Toolchain toolchain(component.name);
  const fs::path model = verilate(verilog, system.time_base, toolchain);
  const Arguments types = lines_of(model / "types");
  for (std::size_t i = 0; i < verilog.module.bindings.size(); ++i) {
    verilog.module.bindings[i].member = fmt::format("p{}", i);
    verilog.module.bindings[i].meant_as = types.at(i);
  }
  const systemc::MainSource main(verilog.module, "tandem_detail::VerilogModule<Vtop>",
                                 {"tandem_launch"});
  Program program = main.build(toolchain, model_units(model, verilog.module.waves), {});
  program.directory = fs::absolute(system.file).parent_path();
  return program;
}

}  // namespace
}  // namespace verilog

Kind verilog_kind() {
  return {.describe = verilog::describe_verilog, .prepare = verilog::prepare_verilog};
}

}  // namespace tandem
