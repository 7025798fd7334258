// A subcommand as data, so that only one source file needs the argument parser's heavy header.
#pragma once

#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem {

struct Option {
  /// "--out" or "-q,--query" for a named option, "SYSTEM" for a positional one. A flag that is
  /// written "--name{VALUE}" takes an optional "=VALUE" into a string.
  std::string names;
  std::string value_name;  ///< what help shows for the value: "DIR"
  std::string help;
  /// Where the value goes: a flag, one value, or one value for each time the option is given.
  std::variant<bool*, std::string*, std::vector<std::string>*> target;
  bool required = false;
};

struct Command {
  std::string name;
  std::string summary;
  std::string example;  ///< a whole command line, shown in the help
  std::vector<Option> options;
  /// Runs once the options are stored, and owns their targets. May throw InputError or RunError.
  std::function<ExitStatus()> run;
};

/// One command for each file in commands/, in the order of their names.
std::vector<Command> all_commands();

}  // namespace tandem
