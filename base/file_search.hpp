// Finds the programs and files that components name.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace tandem {

bool is_plain_file(const std::filesystem::path& path);
bool can_execute(const std::filesystem::path& path);

/// The parts of a list such as $PATH.
std::vector<std::string> folders_in(const std::string& search_path);
/// Every different executable file of this name along $PATH, in order.
std::vector<std::filesystem::path> programs_on_path(const std::string& name);
/// An executable file, searched along $PATH unless the name has a slash.
std::optional<std::filesystem::path> find_program(const std::string& name);

/// For a file that does not exist, the `suggestion` among the names in its folder.
std::string suggest_neighbour(const std::filesystem::path& missing);

}  // namespace tandem
