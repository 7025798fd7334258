// Verilator turns the design into C++, which Tandem's driver then calls directly.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <fstream>

#include "base/build_cache.hpp"
#include "discrete/verilog/back_end.hpp"
#include "discrete/verilog/wrapper.hpp"
#include "model/system/start_order.hpp"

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

/// Whether the model's C++ uses the signal for nothing but to find its rising edges. Then the
/// falling ones need no evaluation. Code of any other form, as from another version, counts as a
/// use.
bool is_only_rising_edge(const fs::path& model, const std::string& signal) {
  std::string code;
  for (const fs::directory_entry& file : fs::directory_iterator(model)) {
    if (file.path().extension() == ".cpp") {
      code += file_bytes(file.path());
    }
  }
  std::erase_if(code, [](char c) { return c == ' ' || c == '\n'; });
  const auto count = [&](const std::string& pattern) {
    const std::string text = fmt::format(fmt::runtime(pattern), signal);
    std::size_t found = 0;
    for (std::size_t at = 0; (at = code.find(text, at)) != code.npos; at += text.size()) {
      found += text.ends_with(signal) && std::isdigit(code[at + text.size()]) != 0 ? 0 : 1;
    }
    return found;
  };
  const std::size_t edges =
      count("=((IData)(vlSelf->{0})&(~(IData)(vlSelf->__Vtrigrprev__TOP__{0})));");
  const std::size_t idle =
      count("__Vtrigrprev__TOP__{0}=vlSelf->{0};") + count("vlSelf->{0}=VL_RAND_RESET") +
      count("VL_UNLIKELY((vlSelf->{0}&0xfeU))") + count("{0}{{vlSymsp->TOP.{0}}}");
  return edges > 0 && count("->{0}") + count(".{0}") == edges + idle;
}

std::string verilated_cell(const hdl::HdlSettings& hdl, const fs::path& model, std::size_t pin) {
  const systemc::Role role = hdl.module.bindings[pin].role;
  const std::string signal = fmt::format("p{}", pin);
  if (role == systemc::Role::output) {
    return fmt::format("{{top.p{0}, top.e{0}}}", pin);
  }
  if (role == systemc::Role::clock && !hdl.module.waves && is_only_rising_edge(model, signal)) {
    return fmt::format("{{top.{0}, top.rootp->__Vtrigrprev__TOP__{0}}}", signal);
  }
  return fmt::format("tandem::hdl::Cell(top.{})", signal);
}

std::string verilated_main(const hdl::HdlSettings& hdl, const fs::path& model, bool has_delays) {
  std::string cells;
  int outputs = 0;
  for (std::size_t pin = 0; pin < hdl.module.bindings.size(); ++pin) {
    outputs += hdl.module.bindings[pin].role == systemc::Role::output ? 1 : 0;
    cells += verilated_cell(hdl, model, pin) + ", ";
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
  // Its optimizer would drop the second driver of a wire.
  append(listing, {"--xml-only", "-fno-dfg", "--top-module", hdl.module.name->as_string()});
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
  const bool in_lockstep = hops_between_modules(hdl.component, hdl.system) > 0;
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
    units.front().text = verilated_main(hdl, model, has_delays);
    Program program{{tools.build(units, {}, systemc::Runtime::hdl)},
                    fs::absolute(hdl.system.file).parent_path()};
    append(program.command, hdl.launch_arguments());
    append(program.command, hdl.plusargs);
    return program;
  };
  return {hdl, netlist.hazards, program};
}

}  // namespace tandem::verilog
