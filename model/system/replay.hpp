// A replay file: what makes `run` take the run that `verify` found.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "model/system/system.hpp"

namespace tandem {

struct Replay {
  /// Sent to an unconnected input, where it arrives one microstep later.
  struct Input {
    Duration time;
    std::uint32_t microstep = 0;
    std::string port;
    double value = 1;
  };
  /// An automaton takes its transition of that number, counted from 1.
  struct Choice {
    Duration time;
    std::uint32_t microstep = 0;
    std::string part;
    std::size_t transition = 1;
  };

  std::vector<std::string> overrides;  ///< as --set takes them
  Duration stop;
  std::vector<Input> inputs;
  std::map<std::string, std::vector<Choice>> choices;  ///< by component
};

/// `text` as a TOML string, in quotes.
std::string toml_string(std::string_view text);

/// The text of the file.
std::string to_text(const Replay& replay);

/// The system with the file's overrides and then `overrides`, its choices, and a last component
/// that sends its inputs. Throws InputError.
System load_replay(const std::filesystem::path& system, const std::vector<std::string>& overrides,
                   const std::filesystem::path& replay);

/// The same from the file's content.
System load_replay(const std::filesystem::path& system, const std::vector<std::string>& overrides,
                   const Setting& replay);

}  // namespace tandem
