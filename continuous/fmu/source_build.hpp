// Makes the binary of an FMU that ships its C sources, through the cache of build products.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "continuous/fmu/archive.hpp"
#include "continuous/fmu/model_description.hpp"

namespace tandem::fmi {

#if defined(__aarch64__)
constexpr const char* this_platform = "aarch64-linux";
#elif defined(__x86_64__)
constexpr const char* this_platform = "x86_64-linux";
#else
constexpr const char* this_platform = "unknown-linux";
#endif

/// Paths are relative to the archive's folder `sources`.
struct SourceBuild {
  struct File {
    std::string name;
    std::vector<std::string> flags;
  };

  std::vector<File> files;
  std::vector<std::string> libraries;

  bool empty() const { return files.empty(); }
};

/// What buildDescription.xml, or else the model description, lists for this platform.
SourceBuild find_sources(const Archive& archive, const std::filesystem::path& fmu,
                         const Capabilities& can);

/// Writes `binary`, with $CC and $CFLAGS unless the cache has it. `unpacked` holds the content of
/// `fmu`. A fault in the sources is an InputError.
void build_binary(const SourceBuild& build, const std::filesystem::path& fmu,
                  const std::filesystem::path& unpacked, const std::filesystem::path& binary);

}  // namespace tandem::fmi
