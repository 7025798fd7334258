#include "discrete/verilog/vvp_program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <iomanip>
#include <map>
#include <set>
#include <sstream>

namespace tandem::verilog {
namespace {

using systemc::Arguments;

/// Without the commas and the semicolon between them, and without their quotes.
Arguments vvp_words(const std::string& line) {
  std::istringstream stream(line);
  Arguments words;
  for (std::string word; stream >> std::quoted(word);) {
    const bool is_last = word.ends_with(';');
    word.erase(word.find_last_not_of(",;") + 1);
    if (!word.empty()) {
      words.push_back(word);
    }
    if (is_last) {
      break;
    }
  }
  return words;
}

std::string vvp_file_name(const Arguments& lines, std::ptrdiff_t number) {
  const auto table =
      std::ranges::find_if(lines, [](auto& line) { return line.starts_with(":file_names"); });
  const Arguments words =
      number + 1 < lines.end() - table ? vvp_words(table[number + 1]) : Arguments();
  return words.empty() ? "" : words.front();
}

}  // namespace

systemc::DesignPorts vvp_ports(const Arguments& lines) {
  systemc::DesignPorts design{.are_certain = true};
  std::map<std::string, std::string> driver_of;  // by the label of a net
  std::map<std::string, std::string> port_driver;
  std::set<std::string> clocks;
  bool in_top = false;
  SourceLocation where;
  for (const std::string& line : lines) {
    const Arguments words = line.find(" .") == line.npos ? Arguments() : vvp_words(line);
    if (words.size() < 4) {
      continue;
    }
    if (words[1] == ".scope") {  // LABEL .scope module NAME TYPE FILE LINE, and more unless on top
      in_top = words[2] == "module" && words.size() == 7;
      if (in_top) {
        where = {vvp_file_name(lines, std::atoi(words[5].c_str())), std::atoi(words[6].c_str())};
      }
    } else if (words[0] == ".port_info" && in_top && words.size() == 5) {
      const int width = std::atoi(words[3].c_str());
      design.ports.push_back({.name = words[4],
                              .direction = words[2] == "/INPUT"    ? systemc::Direction::input
                                           : words[2] == "/OUTPUT" ? systemc::Direction::output
                                                                   : systemc::Direction::inout,
                              .width = width,
                              .where = where});
    } else if (words[1].starts_with(".net") || words[1].starts_with(".var")) {
      driver_of[words[0]] = words.back();
      const auto port = std::ranges::find(design.ports, words[2], &systemc::DesignPort::name);
      if (in_top && port != design.ports.end()) {
        port->is_signed = words[1].ends_with('s') || words[1].ends_with("/i");
        port->type = words[1].ends_with("/real") ? PortType::real
                     : port->width > 1           ? PortType::integer
                                                 : PortType::boolean;
        port_driver[port->name] = words.back();
      }
    } else if (words[1] == ".event" && words[2] == "negedge" && words.size() == 4 &&
               words[0].find('/') == std::string::npos) {  // the only edge that a block waits for
      clocks.insert(words[3]);
    }
  }
  for (systemc::DesignPort& port : design.ports) {
    port.is_clock = port.type == PortType::boolean && port.direction == systemc::Direction::input &&
                    std::ranges::any_of(clocks, [&](const std::string& net) {
                      return driver_of[net] == port_driver[port.name];
                    });
  }
  return design;
}

bool vvp_has_delays(const Arguments& lines) {
  std::set<std::string> zeroes;  // the index registers that were last loaded with 0
  for (const std::string& line : lines) {
    const Arguments words = vvp_words(line);
    if (words.size() < 2) {
      continue;
    }
    const std::string& operation = words[0];
    const bool ends_in_zeroes = words.back() == "0" && words[words.size() - 2] == "0";
    if (operation == "%ix/load" && ends_in_zeroes) {
      zeroes.insert(words[1]);
    } else if (operation.starts_with("%ix/")) {
      zeroes.erase(words[1]);
    } else if (operation.starts_with("%assign/") && !operation.ends_with("/e")) {
      // The last operand is the delay, or the register that holds it.
      if (operation.ends_with("/d") ? !zeroes.contains(words.back()) : words.back() != "0") {
        return true;
      }
    } else if ((operation.starts_with("%delay") && !ends_in_zeroes) || words[1] == ".delay" ||
               words[1] == ".modpath") {
      return true;
    }
  }
  return false;
}

std::string with_marked_ends(const Arguments& lines) {
  std::string text;
  for (const std::string& line : lines) {
    if (const Arguments words = vvp_words(line);
        words.size() > 3 && words[0].starts_with("%vpi_call")) {
      const std::string& task = words[3];
      if (task == "$finish" || task == "$stop" || task == "$error" || task == "$fatal") {
        text += fmt::format("    %vpi_call {} {} \"$tandem_{}\" {{0 0 0}};\n", words[1], words[2],
                            task == "$finish" ? "finish" : "fail");
      }
    }
    text += line + "\n";
  }
  return text;
}

}  // namespace tandem::verilog
