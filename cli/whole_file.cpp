#include "cli/whole_file.hpp"

#include "cli/results/replace_file.hpp"
#include "model/diagnostic.hpp"

namespace tandem {

void write_whole_file(const std::filesystem::path& file, const std::string& text) {
  std::error_code error;
  std::filesystem::create_directories(file.parent_path(), error);
  try {
    replace_file(file, text);
  } catch (const RunError& failure) {
    throw InputError(failure.what());
  }
}

}  // namespace tandem
