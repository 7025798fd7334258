// Finds a third party's program, and shows it where Tandem's libraries are.
#pragma once

#include "interfaces/kind.hpp"

namespace tandem {

/// From a list of words, or from one string in which double quotes keep words together.
std::vector<std::string> read_process_command(const Setting& setting);

/// The file that a command's first word names: in `folder` or else, if the word has no slash,
/// along $PATH. Throws InputError, with no location, if there is none that can be run.
std::filesystem::path locate_program(const std::string& word, const std::filesystem::path& folder);

/// The command, to start in `folder` with TANDEM_PREFIX set and the Python package importable.
/// Throws as `locate_program` does.
Program third_party_program(std::vector<std::string> command, const std::filesystem::path& folder);

}  // namespace tandem
