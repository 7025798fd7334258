// Icarus Verilog compiles the design for its event-driven simulator, vvp, which loads Tandem's VPI
// module. It is compiled twice: alone, to find its ports, and then inside the wrapper.
#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "base/build_cache.hpp"
#include "base/file_search.hpp"
#include "discrete/verilog/back_end.hpp"
#include "discrete/verilog/vvp_edits.hpp"
#include "discrete/verilog/vvp_program.hpp"
#include "discrete/verilog/wrapper.hpp"
#include "model/system/start_order.hpp"

namespace tandem::verilog {
namespace {

namespace fs = std::filesystem;
using systemc::append;
using systemc::Arguments;

Arguments icarus_command(const hdl::HdlSettings& hdl, const fs::path& iverilog) {
  Arguments command = {iverilog, "-gspecify"};
  for (const std::string& folder : hdl.module.include_dirs) {
    append(command, {"-I", folder, "-y", folder});
  }
  for (const std::string& define : hdl.module.defines) {
    command.push_back("-D" + define);
  }
  append(command, hdl.flags_for("icarus"));
  return command;
}

std::vector<fs::path> files_icarus_read(const hdl::HdlSettings& hdl, const fs::path& work) {
  std::vector<fs::path> files = hdl.files_in_flags("icarus");
  for (const std::string& line : hdl::lines_in(file_bytes(work / "files"))) {
    files.emplace_back(line);
  }
  return files;
}

/// Icarus only warns of a parameter that the module does not have.
void refuse_unknown_parameters(const hdl::HdlSettings& hdl, const std::string& log) {
  for (const Setting& parameter : hdl.component.settings.entries_at("parameters")) {
    if (log.find(fmt::format("parameter {} not found", parameter.key())) != std::string::npos) {
      parameter.fail("the module has no such parameter");
    }
  }
}

}  // namespace

Compiled compile_with_icarus(hdl::HdlSettings hdl, const fs::path& iverilog,
                             systemc::Toolchain& toolchain) {
  const Arguments standards = {"-g2012", "-g2005"};
  const std::string& top = hdl.module.name->as_string();
  const auto cached_with = [&](Arguments key, const auto& make) {
    append(key, hdl.module.sources);
    append(key, {file_stamp(iverilog), std::string(vvp_edits_version)});
    return cached({key, hdl.module.folder, make});
  };
  Arguments command = icarus_command(hdl, iverilog);

  Arguments alone = command;
  append(alone, {"-s", top});
  for (const Setting& parameter : hdl.component.settings.entries_at("parameters")) {
    alone.push_back(fmt::format("-P{}.{}={}", top, parameter.key(), verilog_literal(parameter)));
  }
  const fs::path survey = cached_with(alone, [&](const fs::path& work) {
    append(alone, {"-o", work / "design.vvp", "-M", work / "files"});
    append(alone, hdl.module.sources);
    run_with_either(alone, standards, hdl, work, toolchain);
    return files_icarus_read(hdl, work);
  });
  const std::string log = file_bytes(survey / "log");
  refuse_unknown_parameters(hdl, log);
  const Arguments design = hdl::lines_in(file_bytes(survey / "design.vvp"));
  hdl.own_pulls = vvp_pulls(design);
  hdl.bind(vvp_ports(design));
  for (const std::string& line : hdl::lines_in(log)) {
    hdl.module.notes.push_back(
        fmt::format("warning: {}: Icarus Verilog says {}", hdl.component.name, line));
  }

  const std::string wrapper = icarus_wrapper(hdl);
  command.insert(command.begin() + 1, standard_used(standards, survey));
  append(command, {"-s", std::string(hdl::wrapper_name)});
  Arguments key = command;
  const bool in_lockstep = hops_between_modules(hdl.component, hdl.system) > 0;
  const bool drives_inout = std::ranges::any_of(hdl.design.ports, [&](const auto& port) {
    return port.direction == systemc::Direction::inout && hdl.pin_of(port, false);
  });
  append(key, {wrapper, in_lockstep ? "lockstep" : "alone"});
  const fs::path model = cached_with(key, [&](const fs::path& work) {
    std::ofstream(work / "wrapper.v") << wrapper;
    append(command, {"-o", work / "plain.vvp", "-M", work / "files", work / "wrapper.v"});
    append(command, hdl.module.sources);
    toolchain.run(command, hdl.module.folder, work / "log");
    Arguments lines = hdl::lines_in(file_bytes(work / "plain.vvp"));
    initialize_wrapper_first(lines);
    mark_ends(lines);
    if (in_lockstep) {
      mark_nonblocking_assignments(lines);
    }
    if (drives_inout) {
      weaken_pulls(lines);
    }
    std::ofstream(work / "design.vvp") << fmt::format("{}\n", fmt::join(lines, "\n"));
    fs::remove(work / "plain.vvp");
    return files_icarus_read(hdl, work);
  });
  const fs::path beside = iverilog.parent_path() / "vvp";
  const fs::path vvp = can_execute(beside) ? beside : "vvp";
  const Arguments traits = {"simulator=icarus", fmt::format("delays={:d}", vvp_has_delays(design)),
                            fmt::format("late_assignments={:d}", vvp_has_late_assignments(design))};
  const auto program = [hdl, vvp, model, traits](systemc::Toolchain&) {
    return hdl.vpi_program(
        {vvp, "-n", "-m", systemc::installed("lib/tandem.vpi"), model / "design.vvp"}, traits);
  };
  return {hdl, {}, program};
}

}  // namespace tandem::verilog
