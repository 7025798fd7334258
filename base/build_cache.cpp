// The store is STORE/KEY/CONTENT/, with the product and a list of the files it was made from.
#include "base/build_cache.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <optional>
#include <set>
#include <sstream>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

namespace fs = std::filesystem;

constexpr const char* manifest_name = "made-from";
constexpr std::string_view unfinished = "unfinished-";

std::string digest(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string content_of(const fs::path& file) {
  return file_stamp(file).empty() ? "absent" : digest(file_bytes(file));
}

fs::path store_folder() {
  const std::pair<const char*, const char*> places[] = {
      {"TANDEM_CACHE", ""}, {"XDG_CACHE_HOME", "tandem"}, {"HOME", ".cache/tandem"}};
  for (const auto& [variable, below] : places) {
    if (const char* value = std::getenv(variable); value != nullptr && *value != '\0') {
      return fs::absolute(value) / below;
    }
  }
  throw RunError("there is no home folder for compiled modules; set TANDEM_CACHE to a folder");
}

/// Held until destroyed, or until the process ends in any way.
class EntryLock {
 public:
  explicit EntryLock(const fs::path& folder)
      : descriptor_(open((folder / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0 || flock(descriptor_, LOCK_EX) != 0) {
      const std::error_code cause(errno, std::generic_category());
      close(descriptor_);
      throw fs::filesystem_error("cannot lock", folder, cause);
    }
  }
  ~EntryLock() { close(descriptor_); }
  EntryLock(const EntryLock&) = delete;
  EntryLock& operator=(const EntryLock&) = delete;

 private:
  int descriptor_;
};

/// The stamp spares reading hundreds of system headers. The user's own files are always read.
bool is_current(const fs::path& product, const fs::path& folder) {
  std::istringstream manifest(file_bytes(product / manifest_name));
  std::string hash;
  std::string stamp;
  fs::path file;
  while (manifest >> hash && hash != "end" && manifest >> std::quoted(stamp) >> file) {
    if ((file.is_relative() || stamp != file_stamp(folder / file)) &&
        hash != content_of(folder / file)) {
      return false;
    }
  }
  return hash == "end";
}

std::optional<fs::path> find_product(const fs::path& entry, const fs::path& folder) {
  std::error_code absent;
  for (const fs::path& product : fs::directory_iterator(entry, absent)) {
    if (!product.filename().string().starts_with(unfinished) && is_current(product, folder)) {
      return product;
    }
  }
  return std::nullopt;
}

bool changed_since(const fs::path& file, std::chrono::system_clock::time_point start) {
  struct stat status {};
  if (stat(file.c_str(), &status) != 0) {
    return false;
  }
  const auto changed = std::chrono::seconds(status.st_ctim.tv_sec) +
                       std::chrono::nanoseconds(status.st_ctim.tv_nsec);
  return changed > start.time_since_epoch() &&
         changed <= std::chrono::system_clock::now().time_since_epoch();
}

/// Makes the product in `work`, and returns the name that it is to have.
std::string make_product(const Recipe& recipe, const fs::path& work) {
  const auto start = std::chrono::system_clock::now();
  const std::vector<fs::path> read = recipe.make(work);
  std::ostringstream manifest;
  std::string content;
  for (const fs::path& file : std::set(read.begin(), read.end())) {
    if (file.string().starts_with(work.string())) {
      continue;
    }
    const std::string stamp = file_stamp(recipe.folder / file);
    const std::string hash = content_of(recipe.folder / file);
    // Nobody knows which version of a file that was edited meanwhile the product holds. Without
    // a manifest it serves this run only.
    if (changed_since(recipe.folder / file, start)) {
      return digest(work.string());
    }
    manifest << hash << ' ' << std::quoted(stamp) << ' ' << file << '\n';
    content += hash + file.string();
  }
  std::ofstream(work / manifest_name) << manifest.str() << "end\n";
  return digest(content);
}

fs::path add_product(const Recipe& recipe, const fs::path& entry) {
  std::error_code ignored;
  for (const fs::path& leftover : fs::directory_iterator(entry)) {
    if (leftover.filename().string().starts_with(unfinished)) {
      fs::remove_all(leftover, ignored);
    }
  }
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  const fs::path work = entry / fmt::format("{}{}", unfinished, now.count());
  fs::create_directory(work);
  try {
    fs::path product = entry / make_product(recipe, work);
    fs::remove_all(product);  // It can only be a damaged one.
    fs::rename(work, product);
    return product;
  } catch (...) {
    fs::remove_all(work, ignored);
    throw;
  }
}

}  // namespace

fs::path cached(const Recipe& recipe) {
  std::string key;
  for (const std::string& part : recipe.key) {
    key += fmt::format("{}:{}", part.size(), part);
  }
  const fs::path store = store_folder();
  const fs::path entry = store / digest(key);
  try {
    if (const auto product = find_product(entry, recipe.folder)) {
      return *product;
    }
    fs::create_directories(entry);
    const EntryLock lock(entry);
    const auto made_meanwhile = find_product(entry, recipe.folder);
    return made_meanwhile ? *made_meanwhile : add_product(recipe, entry);
  } catch (const fs::filesystem_error& error) {
    throw RunError(
        fmt::format("cannot keep compiled modules in {}: {}; set TANDEM_CACHE to a "
                    "folder that can be written",
                    store.string(), error.code().message()));
  }
}

std::string file_bytes(const fs::path& file) {
  std::ostringstream bytes;
  bytes << std::ifstream(file, std::ios::binary).rdbuf();
  return std::move(bytes).str();
}

std::string file_stamp(const fs::path& file) {
  struct stat status {};
  if (stat(file.c_str(), &status) != 0) {
    return {};
  }
  return fmt::format("{}/{}/{}.{}", status.st_ino, status.st_size, status.st_ctim.tv_sec,
                     status.st_ctim.tv_nsec);
}

}  // namespace tandem
