#include "discrete/verilog/back_end.hpp"

#include <algorithm>
#include <fstream>

namespace tandem::verilog {

void run_with_either(const systemc::Arguments& command, const systemc::Arguments& standards,
                     const hdl::HdlSettings& hdl, const std::filesystem::path& work,
                     systemc::Toolchain& toolchain) {
  const auto run_as = [&](const std::string& standard) {
    systemc::Arguments words = command;
    words.insert(words.begin() + 1, standard);  // so that the user's flags can override it
    toolchain.run(words, hdl.module.folder, work / "log");
  };
  try {
    run_as(standards.front());
  } catch (const systemc::ToolError& first) {
    if (std::ranges::none_of(hdl.module.sources, [](auto& file) { return file.ends_with(".v"); })) {
      throw;
    }
    try {
      run_as(standards.back());
    } catch (const systemc::ToolError&) {
      throw first;
    }
    std::ofstream(work / "older") << standards.back();
  }
}

std::string standard_used(const systemc::Arguments& standards,
                          const std::filesystem::path& folder) {
  return std::filesystem::exists(folder / "older") ? standards.back() : standards.front();
}

}  // namespace tandem::verilog
