// Writes a file in one stroke: a reader sees the old one or the new, and a failure keeps the old.
#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

#include "base/output_file.hpp"

namespace tandem {

/// Throw RunError if the file cannot be written.
void replace_file(const std::filesystem::path& file, const std::function<void(OutputFile&)>& write);
void replace_file(const std::filesystem::path& file, std::string_view text);

}  // namespace tandem
