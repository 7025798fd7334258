// What a user names as a system. An .fmu, .ssp or .ssd is translated into a system file in a
// temporary folder, beside links to the files that it needs; anything else is taken as it is.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "base/temporary_folder.hpp"

namespace tandem {

/// By the extension.
bool is_fmu_or_ssp(const std::filesystem::path& file);

/// The abilities and variables of an .fmu, for people; nothing for any other file.
std::string list_fmu(const std::filesystem::path& file);

class SystemSource {
 public:
  /// `input` is a CSV file for the inputs of a single FMU. Throws InputError, located in the user's
  /// own files, if a translated system could not be run.
  explicit SystemSource(const std::filesystem::path& given, std::vector<std::string> overrides = {},
                        const std::filesystem::path& input = {});

  /// These two are for `load_system`, as long as this object lasts.
  const std::filesystem::path& file() const { return file_; }
  const std::vector<std::string>& overrides() const { return overrides_; }
  /// Each a line that starts with "warning: ".
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  std::filesystem::path file_;
  std::vector<std::string> overrides_;
  std::vector<std::string> warnings_;
  std::shared_ptr<TemporaryFolder> folder_;
};

struct ImportedSystem {
  std::string text;
  std::vector<std::string> warnings;
};

/// The system file for an .fmu, .ssp or .ssd, to be saved as `output`. Files that lie in an archive
/// are copied to the folder `resources` beside it; one that differs is replaced only if `force`.
/// `stop`, unless empty, replaces that of the default experiment.
ImportedSystem import_system(const std::filesystem::path& given,
                             const std::filesystem::path& output, const std::string& stop,
                             bool force);

}  // namespace tandem
