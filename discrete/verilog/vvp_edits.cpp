#include "discrete/verilog/vvp_edits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <map>

#include "discrete/hdl/settings.hpp"
#include "discrete/verilog/vvp_program.hpp"

namespace tandem::verilog {
namespace {

using systemc::Arguments;

constexpr char pull_strength = '5';
constexpr char large_strength = '4';

/// The labels of the wrapper's variables, by name.
std::map<std::string, std::string> wrapper_variables(const Arguments& lines) {
  std::map<std::string, std::string> labels;
  bool in_wrapper = false;
  for (const std::string& line : lines) {
    const Arguments words = line.find(" .") == line.npos ? Arguments() : vvp_words(line);
    if (words.size() > 3 && words[1] == ".scope") {
      in_wrapper = words[3] == hdl::wrapper_name;
    } else if (words.size() > 3 && in_wrapper && words[1].starts_with(".var")) {
      labels[words[2]] = words[0];
    }
  }
  return labels;
}

/// A gate has its strengths as [5 5], and a constant as C8<551551>, with a value after each pair.
void weaken_functor(std::string& line) {
  for (const std::string_view opening : {" [", "C8<"}) {
    const std::size_t start = line.find(opening);
    const std::size_t end = line.find_first_of("]>", start);
    for (std::size_t at = start; at < end && end != line.npos; ++at) {
      line[at] = line[at] == pull_strength ? large_strength : line[at];
    }
  }
}

}  // namespace

void initialize_wrapper_first(Arguments& lines) {
  const std::string declaration = fmt::format(".scope module, \"{}\"", hdl::wrapper_name);
  std::string wrapper;
  bool in_wrapper = false;
  for (std::size_t i = 1; i < lines.size(); ++i) {
    std::string& line = lines[i];
    if (line.starts_with("S_") && line.find(declaration) != line.npos) {
      wrapper = vvp_words(line).front();
    } else if (line.starts_with("    .scope ")) {
      in_wrapper = vvp_words(line).back() == wrapper;
    } else if (in_wrapper && line.starts_with("    .thread ") && lines[i - 1] == "    %end;") {
      line = fmt::format("    .thread {}, $init;", vvp_words(line).at(1));
    }
  }
}

void mark_ends(Arguments& lines) {
  for (std::string& line : lines) {
    if (const Arguments words = vvp_words(line);
        words.size() > 3 && words[0].starts_with("%vpi_call")) {
      const std::string& task = words[3];
      const bool finishes = task == "$finish" || task == "$finish_and_return";
      if (finishes || task == "$stop" || task == "$error" || task == "$fatal") {
        line.insert(0, fmt::format("    %vpi_call {} {} \"$tandem_{}\" {{0 0 0}};\n", words[1],
                                   words[2], finishes ? "finish" : "fail"));
      }
    }
  }
}

void mark_nonblocking_assignments(Arguments& lines) {
  const std::map<std::string, std::string> wrapper = wrapper_variables(lines);
  for (std::string& line : lines) {
    if ((line.starts_with("    %assign/") || line.starts_with("    %event/nb")) &&
        vvp_words(line).at(1) != wrapper.at("committed")) {
      line += fmt::format("\n    %pushi/vec4 1, 0, 1;\n    %store/vec4 {}, 0, 1;",
                          wrapper.at("pending"));
    }
  }
}

void weaken_pulls(Arguments& lines) {
  const std::map<std::string, std::string> wrapper = wrapper_variables(lines);
  std::map<std::string, int> widths;  // by the label of a net's driver
  for (const std::string& line : lines) {
    // LABEL .net NAME MSB LSB DRIVER
    if (const Arguments words = vvp_words(line);
        words.size() == 6 && words[1].starts_with(".net")) {
      widths[words[5]] = std::abs(std::atoi(words[3].c_str()) - std::atoi(words[4].c_str())) + 1;
    }
  }
  for (std::string& line : lines) {
    const Arguments words = vvp_words(line);
    const auto is_operand = [&](const auto& variable) {
      return std::ranges::count(words, variable.second) > 0;
    };
    if (words.size() > 3 && words[1] == ".functor" &&
        (words[2] != "BUFZ" || std::ranges::none_of(wrapper, is_operand))) {
      weaken_functor(line);
    } else if (words.size() > 3 && words[1] == ".resolv" && widths.contains(words[0]) &&
               (words[2] == "tri0" || words[2] == "tri1")) {
      std::string constant;
      for (int bit = 0; bit < widths[words[0]]; ++bit) {
        constant += {large_strength, large_strength, words[2].back()};
      }
      line.replace(line.find(words[2]), words[2].size(), fmt::format("tri, C8<{}>", constant));
    }
  }
}

}  // namespace tandem::verilog
