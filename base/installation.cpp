#include "base/installation.hpp"

#include <dlfcn.h>
#include <link.h>

#include <cstdlib>

#include "base/diagnostic.hpp"
#include "base/file_search.hpp"

namespace tandem {
namespace {

/// The shared library or executable that this code was linked into.
std::filesystem::path own_binary() {
  static const char marker = 0;
  Dl_info symbol{};
  link_map* object = nullptr;
  const bool in_library =
      ::dladdr1(&marker, &symbol, reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP) != 0 &&
      object->l_name[0] != '\0';
  return in_library ? std::filesystem::weakly_canonical(object->l_name)
                    : std::filesystem::read_symlink("/proc/self/exe");
}

}  // namespace

std::filesystem::path install_prefix() {
  std::filesystem::path around = own_binary().parent_path().parent_path();
  if (&is_tandem_command != nullptr) {
    return around;
  }
  if (const char* given = std::getenv("TANDEM_PREFIX"); given != nullptr && *given != '\0') {
    return std::filesystem::absolute(given);
  }
  if (can_execute(around / "bin/tandem")) {
    return around;
  }
  if (const std::optional<std::filesystem::path> command = find_program("tandem")) {
    return std::filesystem::canonical(*command).parent_path().parent_path();
  }
  throw RunError("the tandem command was not found; set TANDEM_PREFIX to its installation");
}

std::filesystem::path tandem_command() {
  return &is_tandem_command != nullptr ? own_binary() : install_prefix() / "bin/tandem";
}

}  // namespace tandem
