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

std::string vvp_file_name(const Arguments& lines, std::ptrdiff_t number) {
  const auto table =
      std::ranges::find_if(lines, [](auto& line) { return line.starts_with(":file_names"); });
  const Arguments words =
      number + 1 < lines.end() - table ? vvp_words(table[number + 1]) : Arguments();
  return words.empty() ? "" : words.front();
}

/// LABEL .scope module NAME TYPE FILE LINE, and more unless it is on top.
bool is_top_scope(const Arguments& words) {
  return words[2] == "module" && words.size() == 7;
}

bool ends_in_zeroes(const Arguments& words) {
  return words.back() == "0" && words[words.size() - 2] == "0";
}

bool has_delayed_assignment(const Arguments& lines) {
  std::set<std::string> zeroes;  // the index registers that were last loaded with 0
  for (const std::string& line : lines) {
    const Arguments words = vvp_words(line);
    if (words.size() < 2) {
      continue;
    }
    const std::string& operation = words[0];
    if (operation == "%ix/load" && ends_in_zeroes(words)) {
      zeroes.insert(words[1]);
    } else if (operation.starts_with("%ix/")) {
      zeroes.erase(words[1]);
    } else if (operation.starts_with("%assign/") && !operation.ends_with("/e")) {
      // The last operand is the delay, or the register that holds it.
      if (operation.ends_with("/d") ? !zeroes.contains(words.back()) : words.back() != "0") {
        return true;
      }
    }
  }
  return false;
}

/// A constant with strengths is C8<...>, with three digits for each bit: the strength of its 0,
/// that of its 1, and its value. A pull has the strength 5.
char pull_by(const std::string& driver, const std::map<std::string, Arguments>& statements) {
  if (driver.starts_with("C8<")) {
    const std::string bits = driver.substr(3, driver.size() - 4);
    const bool is_uniform = bits.size() >= 3 && bits.substr(3) == bits.substr(0, bits.size() - 3);
    const bool is_pull = is_uniform && bits[0] <= '5' && (bits[2] == '0' || bits[2] == '1');
    return is_pull ? bits[2] : 'z';
  }
  const auto found = statements.find(driver);
  if (found == statements.end()) {
    return 'z';
  }
  const Arguments& words = found->second;
  if (words[1] == ".functor") {
    return words[2] == "BUFT" && words.size() > 4 && words[4].starts_with("C8<")
               ? pull_by(words[4], {})
               : 'z';
  }
  char pull = words[2] == "tri1" ? '1' : words[2] == "tri0" ? '0' : 'z';
  for (std::size_t i = 3; i < words.size() && pull == 'z'; ++i) {
    pull = pull_by(words[i], statements);
  }
  return pull;
}

}  // namespace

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
    if (words[1] == ".scope") {
      in_top = is_top_scope(words);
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
  return has_delayed_assignment(lines) || std::ranges::any_of(lines, [](const std::string& line) {
           const Arguments words = vvp_words(line);
           return words.size() > 1 && ((words[0].starts_with("%delay") && !ends_in_zeroes(words)) ||
                                       words[1] == ".delay" || words[1] == ".modpath");
         });
}

bool vvp_has_late_assignments(const Arguments& lines) {
  return has_delayed_assignment(lines) || std::ranges::any_of(lines, [](const std::string& line) {
           return line.starts_with("    %evctl");
         });
}

std::map<std::string, char> vvp_pulls(const Arguments& lines) {
  std::map<std::string, Arguments> statements;  // by their labels
  std::map<std::string, std::string> drivers;   // by the name of a net of the top module
  std::set<std::string> inouts;
  bool in_top = false;
  for (const std::string& line : lines) {
    const Arguments words = line.find(" .") == line.npos ? Arguments() : vvp_words(line);
    if (words.size() < 4) {
      continue;
    }
    if (words[1] == ".scope") {
      in_top = is_top_scope(words);
    } else if (in_top && words[0] == ".port_info" && words[2] == "/INOUT") {
      inouts.insert(words.back());
    } else if (in_top && words[1].starts_with(".net") && inouts.contains(words[2])) {
      drivers[words[2]] = words.back();
    } else if (words[1] == ".resolv" || words[1] == ".functor" || words[1] == ".port") {
      statements[words[0]] = words;
    }
  }
  std::map<std::string, char> pulls;
  for (const auto& [port, driver] : drivers) {
    if (const char pull = pull_by(driver, statements); pull != 'z') {
      pulls[port] = pull;
    }
  }
  return pulls;
}

}  // namespace tandem::verilog
