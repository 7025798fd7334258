// Finds the files that a system needs, so that a copy of them runs in containers.
#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "model/system/system.hpp"

namespace tandem {

/// The first line of the files that `tandem compose` writes, by which it knows its own.
constexpr std::string_view compose_signature = "# Written by `tandem compose`.";

struct ModelFiles {
  std::filesystem::path root;             ///< the folder that holds them all
  std::set<std::filesystem::path> files;  ///< relative to `root`, as are the next two
  std::set<std::filesystem::path> folders;
  std::filesystem::path system;
  std::vector<std::string> warnings;
};

bool is_compose_project(const std::filesystem::path& folder);

/// The system file's folder, the files outside it that the settings name, and what those include.
/// Hidden files, keys, results and the project in `out` stay behind. Throws InputError if they are
/// too many or too large.
ModelFiles find_model_files(const System& system, const std::filesystem::path& out);

/// Replaces the folder `target` by a copy of the files.
void copy_model_files(const ModelFiles& model, const std::filesystem::path& target);

}  // namespace tandem
