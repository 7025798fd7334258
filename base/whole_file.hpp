// Writes a file that the user named on the command line.
#pragma once

#include <filesystem>
#include <string>

namespace tandem {

/// Replaces the file, or throws InputError and leaves it as it was. Makes its folder.
void write_whole_file(const std::filesystem::path& file, const std::string& text);

}  // namespace tandem
