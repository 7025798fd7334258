#include "base/replace_file.hpp"

#include <unistd.h>

#include "base/diagnostic.hpp"

namespace tandem {

void replace_file(const std::filesystem::path& file,
                  const std::function<void(OutputFile&)>& write) {
  // A rename would take the place of a device, a pipe or a link, so those are written through.
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::symlink_status(file, ignored);
  const bool in_place =
      std::filesystem::exists(status) && !std::filesystem::is_regular_file(status);
  const std::filesystem::path draft =
      in_place ? file
               : file.parent_path() / ("." + file.filename().string() + std::to_string(::getpid()));
  try {
    OutputFile out(draft);
    out.truncate();
    write(out);
    out.flush();
    std::filesystem::rename(draft, file);
  } catch (const std::runtime_error& error) {
    if (!in_place) {
      std::filesystem::remove(draft, ignored);
    }
    throw RunError(error.what());
  }
}

void replace_file(const std::filesystem::path& file, std::string_view text) {
  replace_file(file, [text](OutputFile& out) { out.append(text); });
}

}  // namespace tandem
