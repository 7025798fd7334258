#include "continuous/fmu/archive.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <zip.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <sstream>

#include "base/diagnostic.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::fmi {

namespace fs = std::filesystem;

Archive::Archive(const fs::path& file, const std::string& shown)
    : file_(shown.empty() ? file.string() : shown), zip_(nullptr, zip_discard) {
  int code = 0;
  zip_.reset(zip_open(file.c_str(), ZIP_RDONLY, &code));
  if (!zip_ && code == ZIP_ER_MEMORY) {
    throw std::bad_alloc();
  }
  if (!zip_) {
    zip_error_t error;
    zip_error_init_with_code(&error, code);
    const std::string cause = zip_error_strerror(&error);
    zip_error_fini(&error);
    fail("cannot open the file, which must be a zip archive: " + cause);
  }
  const std::int64_t count = zip_get_num_entries(zip_.get(), 0);
  if (count > max_archive_entries) {
    fail("the archive holds more than " + limit_text(max_archive_entries) + " files");
  }
  std::uint64_t room = max_unpacked_bytes;
  for (std::int64_t index = 0; index < count; ++index) {
    entries_.push_back(read_entry(index));
    if (entries_.back().size > room) {
      fail(fmt::format("the archive expands past the limit of {} MiB", max_unpacked_bytes >> 20));
    }
    room -= entries_.back().size;
  }
}

Archive::Entry Archive::read_entry(std::uint64_t index) const {
  zip_stat_t status;
  zip_uint8_t system = 0;
  zip_uint32_t attributes = 0;
  if (zip_stat_index(zip_.get(), index, 0, &status) != 0 ||
      zip_file_get_external_attributes(zip_.get(), index, 0, &system, &attributes) != 0) {
    fail(fmt::format("the archive is damaged: {}", zip_strerror(zip_.get())));
  }
  std::string name = status.name;
  std::ranges::replace(name, '\\', '/');  // as some Windows tools write them
  if (name.starts_with('/') || name.find(":/") == 1 ||
      ("/" + name + "/").find("/../") != std::string::npos) {
    fail("the entry " + in_quotes(status.name) + " escapes the archive's folder");
  }
  const mode_t mode = system == ZIP_OPSYS_UNIX ? attributes >> 16 : 0;
  if (S_ISLNK(mode)) {
    fail("the entry " + in_quotes(status.name) +
         " is a symbolic link, which could escape the archive's folder; pack the file itself");
  }
  return {fs::path(name).lexically_normal(), index, status.size, (mode & S_IXUSR) != 0};
}

std::vector<std::string> Archive::names() const {
  std::vector<std::string> names;
  for (const Entry& entry : entries_) {
    if (!entry.name.ends_with('/')) {
      names.push_back(entry.name);
    }
  }
  return names;
}

bool Archive::has(const std::string& name) const {
  return std::ranges::find(entries_, name, &Entry::name) != entries_.end();
}

std::uint64_t Archive::unpacked_size() const {
  std::uint64_t size = 0;
  for (const Entry& entry : entries_) {
    size += entry.size;
  }
  return size;
}

std::string Archive::model_description() const {
  if (!has("modelDescription.xml")) {
    fail("this is no FMU: there is no modelDescription.xml at the top of the archive");
  }
  return read("modelDescription.xml");
}

std::string Archive::read(const std::string& name) const {
  const auto entry = std::ranges::find(entries_, name, &Entry::name);
  if (entry == entries_.end()) {
    fail("the archive has no file " + in_quotes(name) + suggestion(name, names()));
  }
  if (entry->size > max_description_bytes) {
    fail(fmt::format("{} expands past the limit of {} MiB", name, max_description_bytes >> 20));
  }
  std::ostringstream bytes(std::string(entry->size, '\0'));
  copy(*entry, bytes);
  const std::streamoff size = bytes.tellp();
  std::string text = std::move(bytes).str();
  text.resize(size);
  return text;
}

void Archive::unpack(const fs::path& folder) const {
  for (const Entry& entry : entries_) {
    const fs::path path = folder / entry.name;
    std::error_code error;
    fs::create_directories(path.parent_path(), error);
    if (!error && (!path.has_filename() || entry.name == ".")) {
      continue;
    }
    std::ofstream file(path, std::ios::binary);
    copy(entry, file);
    file.close();
    if (error || !file) {
      fail(fmt::format("cannot unpack {}: {}", in_quotes(entry.name),
                       error ? error.message() : std::strerror(errno)));
    }
    if (entry.executable) {
      fs::permissions(path, fs::perms::owner_exec, fs::perm_options::add);
    }
  }
}

void Archive::copy(const Entry& entry, std::ostream& to) const {
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> from(
      zip_fopen_index(zip_.get(), entry.index, 0), zip_fclose);
  if (!from) {
    fail(fmt::format("cannot read {}: {}", in_quotes(entry.name), zip_strerror(zip_.get())));
  }
  std::vector<char> buffer(std::size_t{1} << 16);
  std::uint64_t total = 0;
  while (to) {
    const zip_int64_t count = zip_fread(from.get(), buffer.data(), buffer.size());
    if (count < 0) {
      fail(fmt::format("{} is damaged: {}", in_quotes(entry.name), zip_file_strerror(from.get())));
    }
    if (count == 0) {
      return;
    }
    // The limits were checked against the declared sizes, which may lie.
    total += count;
    if (total > entry.size) {
      fail(in_quotes(entry.name) + " expands past the size that the archive declares for it");
    }
    to.write(buffer.data(), count);
  }
}

void Archive::fail(const std::string& cause) const {
  throw InputError({file_}, cause);
}

}  // namespace tandem::fmi
