// Verilator turns the design into C++, which Tandem's driver then calls directly.
#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "base/build_cache.hpp"
#include "discrete/verilog/back_end.hpp"
#include "discrete/verilog/wrapper.hpp"

namespace tandem::verilog {
namespace {

namespace fs = std::filesystem;
using systemc::append;
using systemc::Arguments;

Arguments lines_of(const fs::path& file) {
  return hdl::lines_in(file_bytes(file));
}

/// What both of Verilator's runs are given. The precision is always the run's tick.
Arguments verilator_command(const hdl::HdlSettings& hdl, const fs::path& verilator) {
  const std::string timescale = usual_timescale(hdl.system.time_base);
  Arguments command = {verilator, "--timing", "-Wno-fatal", "-Wno-lint", "-Wno-style"};
  append(command,
         {"--timescale", timescale, "--timescale-override", timescale.substr(timescale.find('/'))});
  for (const std::string& folder : hdl.module.include_dirs) {
    command.push_back("-I" + folder);
  }
  for (const std::string& define : hdl.module.defines) {
    command.push_back("-D" + define);
  }
  append(command, hdl.flags_for("verilator"));
  append(command, hdl.module.sources);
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

/// What Verilator says that it does not support, it goes on to simulate in some other way.
void add_unsupported(const fs::path& log, std::vector<Hazard>& hazards) {
  for (const std::string& line : lines_of(log)) {
    if (line.starts_with('%') && line.find("nsupported") != std::string::npos) {
      hazards.push_back({{}, "Verilator says " + line});
    }
  }
}

/// The model's files are compiled as one with `main`, and Verilator's library file by file, so
/// that all models share it. The makefile names each on a line of its own, after a tab.
std::vector<systemc::Unit> model_units(const fs::path& model, bool waves) {
  const fs::path library = fs::path(lines_of(model / "root").at(0)) / "include";
  const Arguments flags = {"-I",
                           library,
                           "-I",
                           library / "vltstd",
                           "-DVL_USER_FINISH",
                           "-DVL_USER_STOP",
                           "-DVL_USER_FATAL",
                           "-DVL_TIME_CONTEXT"};
  std::vector<systemc::Unit> units = {{model, flags}};
  units[0].flags.emplace_back(waves ? "-DVM_TRACE=1" : "-DVM_TRACE=0");
  for (const std::string& line : lines_of(model / "Vtop_classes.mk")) {
    if (line.starts_with('\t')) {
      const std::string source = line.substr(1, line.find(' ') - 1) + ".cpp";
      if (source.starts_with("Vtop")) {
        append(units[0].flags, {"-include", source});
      } else {
        units.push_back({library, flags, source});
        units.back().flags.emplace_back("-O1");
      }
    }
  }
  return units;
}

std::string verilated_main(const hdl::HdlSettings& hdl, bool has_delays) {
  std::string cells;
  int outputs = 0;
  for (std::size_t pin = 0; pin < hdl.module.bindings.size(); ++pin) {
    const bool is_output = hdl.module.bindings[pin].role == systemc::Role::output;
    outputs += is_output ? 1 : 0;
    cells += is_output ? fmt::format("{{top.p{0}, top.e{0}}}, ", pin)
                       : fmt::format("tandem::hdl::Cell(top.p{}), ", pin);
  }
  return fmt::format(R"(#include <tandem/hdl/verilated.hpp>
std::vector<tandem::hdl::Cell> cells_of(Vtop& top) {{ return {{{}}}; }}
int main(int argc, char** argv) {{
  return tandem::hdl::run_verilated<Vtop, {}>(argc, argv, cells_of, {});
}}
)",
                     cells, outputs, has_delays);
}

void add_wiring_hazards(const hdl::HdlSettings& hdl, Netlist& netlist, bool in_lockstep) {
  for (const systemc::DesignPort& port : hdl.design.ports) {
    const bool is_bound = hdl.pin_of(port, true) || hdl.pin_of(port, false);
    if (port.direction == systemc::Direction::inout || hdl.pull_of(port) != 'z') {
      netlist.hazards.push_back({port.where, "Verilator has no Z for the port " + port.name,
                                 is_bound || hdl.pull_of(port) != 'z'});
    }
  }
  if (in_lockstep && netlist.inner_clock.line != 0) {
    netlist.hazards.push_back({netlist.inner_clock,
                               "Verilator cannot keep the edges of this second or derived clock in "
                               "order with those of other modules",
                               false});
  }
}

}  // namespace

Compiled compile_with_verilator(hdl::HdlSettings hdl, const fs::path& verilator,
                                systemc::Toolchain& toolchain) {
  const Arguments standards = {"+1800-2017ext+v", "+1364-2005ext+v"};
  const fs::path folder = hdl.module.folder;
  const TimeBase time_base = hdl.system.time_base;
  const auto netlist_in = [&](const fs::path& work) {
    return read_netlist(work, folder, usual_unit(time_base).duration(1), time_base);
  };
  const auto cached_with = [&](Arguments key, const auto& make) {
    key.push_back(file_stamp(verilator));
    return cached({key, folder, make});
  };
  Arguments command = verilator_command(hdl, verilator);

  Arguments listing = command;
  append(listing, {"--xml-only", "--top-module", hdl.module.name->as_string()});
  for (const Setting& parameter : hdl.component.settings.entries_at("parameters")) {
    listing.push_back(fmt::format("-G{}={}", parameter.key(), verilog_literal(parameter)));
  }
  const fs::path survey = cached_with(listing, [&](const fs::path& work) {
    append(listing, {"-Mdir", work, "--xml-output", work / "netlist.xml"});
    run_with_either(listing, standards, hdl, work, toolchain);
    listing.back() = work / "flat.xml";
    listing.insert(listing.begin() + 1, {"--flatten", standard_used(standards, work)});
    toolchain.run(listing, folder, work / "log");
    std::vector<fs::path> read = hdl.files_in_flags("verilator");
    std::ranges::copy(netlist_in(work).files, std::back_inserter(read));
    return read;
  });
  Netlist netlist = netlist_in(survey);
  hdl.bind(netlist.ports);
  const bool in_lockstep = systemc::hops_between_modules(hdl.component, hdl.system) > 0;
  add_unsupported(survey / "log", netlist.hazards);
  add_wiring_hazards(hdl, netlist, in_lockstep);
  if (std::ranges::any_of(netlist.hazards, &Hazard::is_certain)) {
    return {hdl, netlist.hazards};
  }

  const std::string wrapper = verilator_wrapper(hdl, in_lockstep);
  command.insert(command.begin() + 1, standard_used(standards, survey));
  append(command, {"--top-module", std::string(hdl::wrapper_name), "--cc", "--prefix", "Vtop",
                   hdl.module.waves ? "--trace" : "--no-trace"});
  if (netlist.has_assertions || !netlist.has_case_pragmas) {
    command.emplace_back("--assert");
  }
  Arguments key = command;
  key.push_back(wrapper);
  const fs::path model = cached_with(key, [&](const fs::path& work) {
    std::ofstream(work / "wrapper.sv") << wrapper;
    append(command, {work / "wrapper.sv", "-Mdir", work});
    toolchain.run(command, folder, work / "log");
    toolchain.run({verilator, "--getenv", "VERILATOR_ROOT"}, work, work / "root");
    return sources_read(work / "Vtop__verFiles.dat");
  });
  add_unsupported(model / "log", netlist.hazards);
  const auto program = [hdl, model, has_delays = netlist.has_delays](systemc::Toolchain& tools) {
    std::vector<systemc::Unit> units = model_units(model, hdl.module.waves);
    units.front().text = verilated_main(hdl, has_delays);
    Program program{{tools.build(units, {}, systemc::Runtime::hdl)},
                    fs::absolute(hdl.system.file).parent_path()};
    append(program.command, hdl.launch_arguments());
    append(program.command, hdl.plusargs);
    return program;
  };
  return {hdl, netlist.hazards, program};
}

}  // namespace tandem::verilog
