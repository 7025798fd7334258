// Packs a system as a co-simulation FMU: its own files, and a binary that starts Tandem on them.
#pragma once

#include <filesystem>
#include <set>

#include "engine/plan.hpp"

namespace tandem::exporting {

/// The files and folders that the system needs, and the system file, are relative to `root`.
struct Contents {
  std::filesystem::path root;
  std::set<std::filesystem::path> files;
  std::set<std::filesystem::path> folders;
  std::filesystem::path system;
  std::vector<std::string> overrides;
};

/// Replaces `output`, or throws and leaves it as it was. `version` is 2 or 3.
void write_fmu(const Plan& plan, const Contents& contents, int version,
               const std::filesystem::path& output);

}  // namespace tandem::exporting
