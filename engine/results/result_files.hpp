// The files that a run streams into its folder.
#pragma once

#include <filesystem>
#include <memory>

#include "base/folder_lock.hpp"
#include "base/output_file.hpp"
#include "engine/results/result_choice.hpp"

namespace tandem {

/// Opened, and locked against other runs, but with their earlier content until they are truncated.
struct ResultFiles {
  /// Opens `folder`, or else results/NAME (results/NAME-2 and so on while that is in use).
  /// Throws InputError if it cannot be written or another run is writing there.
  static std::unique_ptr<ResultFiles> open(const std::string& folder, const std::string& name,
                                           const FileChoice& choice);

  /// A file that is not chosen is /dev/null.
  ResultFiles(const std::filesystem::path& place, FileChoice chosen,
              std::unique_ptr<FolderLock> held);

  /// Writes out all four, and then throws the first error.
  void flush();
  /// Removes those of an earlier run that this one does not replace by itself.
  void remove_stale() const;
  /// For a run that never started: removes what `open` created.
  void remove_if_empty();
  /// A user may have linked one to a device, to be rid of it.
  bool can_be_read_back() const;
  /// A path to the folder that still holds if the program has changed its current folder.
  std::filesystem::path place() const;

  std::filesystem::path folder;  ///< as it was given
  std::filesystem::path full_folder;
  FileChoice choice;
  std::unique_ptr<FolderLock> lock;
  OutputFile trace;
  OutputFile events;
  OutputFile signals;
  OutputFile waves;
};

}  // namespace tandem
