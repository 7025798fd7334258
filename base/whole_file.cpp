#include "base/whole_file.hpp"

#include "base/diagnostic.hpp"
#include "base/replace_file.hpp"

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
