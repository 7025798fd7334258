#include "engine/export/package.hpp"

#include <fmt/core.h>
#include <zip.h>

#include <deque>
#include <memory>

#include "base/build_cache.hpp"
#include "base/file_search.hpp"
#include "base/installation.hpp"
#include "base/temporary_folder.hpp"
#include "base/whole_file.hpp"
#include "continuous/fmu/source_build.hpp"
#include "engine/export/description.hpp"
#include "engine/import/system_text.hpp"

namespace tandem::exporting {
namespace {

class ZipWriter {
 public:
  /// `shown` names it in errors.
  ZipWriter(const std::filesystem::path& file, std::string shown)
      : zip_(zip_open(file.c_str(), ZIP_CREATE, nullptr), zip_discard), shown_(std::move(shown)) {
    require(zip_ != nullptr);
  }

  void add_text(const std::string& name, std::string text) {
    const std::string& kept = texts_.emplace_back(std::move(text));
    add(name, zip_source_buffer(zip_.get(), kept.data(), kept.size(), 0));
  }

  void add_file(const std::string& name, const std::filesystem::path& file) {
    add(name, zip_source_file(zip_.get(), file.c_str(), 0, -1));
  }

  void add_folder(const std::string& name) {
    require(zip_dir_add(zip_.get(), name.c_str(), 0) >= 0);
  }

  void close() {
    require(zip_close(zip_.get()) == 0);
    std::ignore = zip_.release();
  }

 private:
  void add(const std::string& name, zip_source_t* source) {
    const bool added = source != nullptr && zip_file_add(zip_.get(), name.c_str(), source, 0) >= 0;
    if (!added) {
      zip_source_free(source);
    }
    require(added);
  }

  void require(bool done) const {
    if (!done) {
      throw InputError({shown_},
                       fmt::format("cannot write the FMU: {}",
                                   zip_ ? zip_strerror(zip_.get()) : "no temporary file"));
    }
  }

  std::deque<std::string> texts_;  ///< which are read on closing
  std::unique_ptr<zip_t, void (*)(zip_t*)> zip_;
  std::string shown_;
};

}  // namespace

void write_fmu(const Plan& plan, const Contents& contents, int version,
               const std::filesystem::path& output) {
  const std::filesystem::path model = "model";
  Interface interface {
    .version = version, .system = model / contents.system, .overrides = contents.overrides,
    .variables = variables_of(plan)
  };
  for (const std::filesystem::path& file : contents.files) {
    if (can_execute(contents.root / file)) {
      interface.programs.push_back(model / file);
    }
  }
  interface.token = fmt::format("tandem-{:016x}", std::hash<std::string>{}(to_text(interface)));
  const std::string identifier = FreshNames().take(output.stem().string() + "_fmu");
  const bool old_folder = version == 2 && std::string_view(fmi::this_platform) == "x86_64-linux";

  const TemporaryFolder scratch;
  ZipWriter zip(scratch.path() / "fmu", output);
  zip.add_text("modelDescription.xml", model_description(interface, plan.system, identifier));
  zip.add_file(
      fmt::format("binaries/{}/{}.so", old_folder ? "linux64" : fmi::this_platform, identifier),
      install_prefix() / "lib/libtandem_fmu.so");
  zip.add_text(
      "documentation/externalDependencies.txt",
      "This FMU runs on Tandem " TANDEM_VERSION
      " or later, and on the tools that its components need.\n"
      "It starts the command of $TANDEM_PREFIX, or else the one that exported it, or else the one\n"
      "on $PATH.\n");
  zip.add_text(std::string("resources/") + interface_file, to_text(interface));
  zip.add_text("resources/exported-by.txt", tandem_command());
  for (const std::filesystem::path& folder : contents.folders) {
    zip.add_folder(("resources" / model / folder).lexically_normal());
  }
  for (const std::filesystem::path& file : contents.files) {
    zip.add_file("resources" / model / file, contents.root / file);
  }
  zip.close();
  write_whole_file(output, file_bytes(scratch.path() / "fmu"));
}

}  // namespace tandem::exporting
