// An FMU or an SSP as a zip archive: checked before anything is taken out, and unpacked to a
// private folder.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

struct zip;

namespace tandem::fmi {

constexpr std::uint64_t max_unpacked_bytes = std::uint64_t{1} << 30;
constexpr std::uint64_t max_description_bytes = std::uint64_t{128} << 20;
constexpr std::int64_t max_archive_entries = 100'000;

/// Every fault of the archive is an InputError that names its file.
class Archive {
 public:
  /// Refuses links, names that leave the archive's folder, and sizes past the limits.
  /// Messages name the file as `shown`, if that is given.
  explicit Archive(const std::filesystem::path& file, const std::string& shown = "");

  /// The files, with "/" between folders.
  std::vector<std::string> names() const;
  bool has(const std::string& name) const;
  std::uint64_t unpacked_size() const;
  /// An XML file, which must be there.
  std::string read(const std::string& name) const;
  std::string model_description() const;
  void unpack(const std::filesystem::path& folder) const;

 private:
  struct Entry {
    std::string name;  ///< a folder's ends in "/"
    std::uint64_t index = 0;
    std::uint64_t size = 0;
    bool executable = false;
  };

  Entry read_entry(std::uint64_t index) const;
  void copy(const Entry& entry, std::ostream& to) const;
  [[noreturn]] void fail(const std::string& cause) const;

  std::string file_;
  std::unique_ptr<zip, void (*)(zip*)> zip_;
  std::vector<Entry> entries_;
};

}  // namespace tandem::fmi
