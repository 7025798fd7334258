#include "base/file_search.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>

#include "base/diagnostic.hpp"

namespace tandem {

namespace fs = std::filesystem;

bool is_plain_file(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

bool can_execute(const fs::path& path) {
  return is_plain_file(path) && ::access(path.c_str(), X_OK) == 0;
}

std::vector<std::string> folders_in(const std::string& search_path) {
  std::istringstream stream(search_path);
  std::vector<std::string> folders;
  for (std::string folder; std::getline(stream, folder, ':');) {
    folders.push_back(folder);
  }
  return folders;
}

std::vector<fs::path> programs_on_path(const std::string& name) {
  const char* search_path = std::getenv("PATH");
  std::vector<fs::path> found;
  for (const std::string& folder :
       folders_in(search_path != nullptr ? search_path : "/usr/bin:/bin")) {
    const fs::path path = fs::path(folder) / name;
    const auto same = [&](const fs::path& other) { return fs::equivalent(path, other); };
    if (can_execute(path) && std::ranges::none_of(found, same)) {
      found.push_back(fs::absolute(path));
    }
  }
  return found;
}

std::optional<fs::path> find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return can_execute(name) ? std::optional(fs::absolute(name)) : std::nullopt;
  }
  const std::vector<fs::path> found = programs_on_path(name);
  return found.empty() ? std::nullopt : std::optional(found.front());
}

std::string suggest_neighbour(const fs::path& missing) {
  std::vector<std::string> neighbours;
  std::error_code ignored;
  for (const fs::path& entry : fs::directory_iterator(missing.parent_path(), ignored)) {
    neighbours.push_back(entry.filename());
  }
  std::ranges::sort(neighbours);
  return suggestion(missing.filename().string(), neighbours);
}

}  // namespace tandem
