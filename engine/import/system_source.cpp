#include "engine/import/system_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "base/build_cache.hpp"
#include "base/text.hpp"
#include "base/whole_file.hpp"
#include "engine/import/single_fmu.hpp"
#include "engine/import/ssp_translation.hpp"
#include "engine/plan.hpp"

namespace tandem {
namespace {

namespace fs = std::filesystem;

std::string extension_of(const fs::path& file) {
  return lower_case(file.extension().string());
}

/// Gives each file a place of its own in the folder `resources`.
class Resources {
 public:
  fs::path place(const fs::path& file) {
    fs::path& name = names_[fs::absolute(file)];
    for (int number = 1; name.empty(); ++number) {
      const std::string wanted =
          fmt::format("resources/{}{}{}", file.stem().string(),
                      number == 1 ? "" : fmt::format("-{}", number), file.extension().string());
      name = taken_.insert(wanted).second ? wanted : "";
    }
    return name;
  }

  const std::map<fs::path, fs::path>& names() const { return names_; }

 private:
  std::map<fs::path, fs::path> names_;
  std::set<std::string> taken_;
};

/// `--set` may name a component as the SSP does. The longest name that fits counts.
std::string with_flat_name(const std::string& assignment,
                           const std::map<std::string, std::string>& renamed) {
  const auto found = std::find_if(renamed.rbegin(), renamed.rend(), [&](const auto& entry) {
    return assignment.starts_with(entry.first + ".");
  });
  return found == renamed.rend() || found->first == "system" || found->first == "properties"
             ? assignment
             : found->second + assignment.substr(found->first.size());
}

std::vector<std::string> warnings_of(const SystemText& text, bool stop_is_given) {
  std::vector<std::string> lines;
  for (const std::string& warning : text.warnings) {
    lines.push_back("warning: " + warning);
  }
  if (text.stop_is_assumed && !stop_is_given) {
    lines.emplace_back(
        "warning: no default experiment gives a stop time, so it is 1 s; give --stop");
  }
  return lines;
}

}  // namespace

bool is_fmu_or_ssp(const fs::path& file) {
  const std::string extension = extension_of(file);
  std::error_code ignored;
  return (extension == ".fmu" || extension == ".ssp" || extension == ".ssd") &&
         !fs::is_directory(file, ignored);
}

std::string list_fmu(const fs::path& file) {
  if (!is_fmu_or_ssp(file) || extension_of(file) != ".fmu") {
    return "";
  }
  require_regular_file(file);
  return SingleFmu(file).listing();
}

SystemSource::SystemSource(const fs::path& given, std::vector<std::string> overrides,
                           const fs::path& input)
    : file_(given), overrides_(std::move(overrides)) {
  const bool is_fmu = is_fmu_or_ssp(given) && extension_of(given) == ".fmu";
  if (!input.empty() && !is_fmu) {
    throw InputError({"--input"},
                     "this is for a single FMU; in a system, add a component of kind table");
  }
  if (!is_fmu_or_ssp(given)) {
    return;
  }
  require_regular_file(given);
  folder_ = std::make_shared<TemporaryFolder>();
  // The folder's name is the system's, and so that of its results.
  const fs::path home = folder_->path() / "system" / given.stem();
  file_ = home / "system.toml";
  Resources resources;
  const FilePlacement place = [&](const fs::path& file) { return resources.place(file); };
  SystemText text;
  if (is_fmu) {
    SingleFmu fmu(given);
    text = fmu.translate(input, place);
    std::ranges::transform(overrides_, overrides_.begin(),
                           [&](const std::string& assignment) { return fmu.qualify(assignment); });
  } else {
    text = translate_ssp(given, folder_->path(), place);
    std::ranges::transform(overrides_, overrides_.begin(), [&](const std::string& assignment) {
      return with_flat_name(assignment, text.renamed);
    });
  }
  write_whole_file(file_, text.text());
  fs::create_directory(home / "resources");
  for (const auto& [file, name] : resources.names()) {
    fs::create_symlink(file, home / name);
  }
  try {
    make_run_plan(load_system(file_, overrides_));
  } catch (const InputError& error) {
    std::string message = text.relocate(error.what(), file_);
    const std::string links = (home / "resources" / "").string();
    throw InputError(message.starts_with(links) ? message.substr(links.size()) : message);
  }
  warnings_ = warnings_of(text, std::ranges::any_of(overrides_, [](const std::string& assignment) {
                            return assignment.starts_with("system.stop");
                          }));
}

ImportedSystem import_system(const fs::path& given, const fs::path& output, const std::string& stop,
                             bool force) {
  const SystemSource checked(
      given, stop.empty() ? std::vector<std::string>{} : std::vector{"system.stop=" + stop});
  const TemporaryFolder scratch;
  const fs::path home = fs::absolute(output.empty() ? "system.toml" : output).parent_path();
  Resources packed;
  const FilePlacement place = [&](const fs::path& file) {
    const bool lasts = !file.string().starts_with(scratch.path().lexically_normal().string());
    return lasts ? fs::proximate(fs::absolute(file).parent_path(), home).lexically_normal() /
                       file.filename()
                 : packed.place(file);
  };
  SystemText text = extension_of(given) == ".fmu" ? SingleFmu(given).translate({}, place)
                                                  : translate_ssp(given, scratch.path(), place);
  for (const auto& [file, name] : packed.names()) {
    if (output.empty()) {
      throw InputError("give -o FILE, beside which the files in the archive are unpacked");
    }
    if (!force && fs::exists(fs::symlink_status(home / name)) &&
        file_bytes(home / name) != file_bytes(file)) {
      throw InputError(in_quotes((home / name).string()) + " exists; give --force to replace it");
    }
  }
  for (const auto& [file, name] : packed.names()) {
    write_whole_file(home / name, file_bytes(file));
  }
  if (!stop.empty()) {
    text.replace_stop(stop);
  }
  return {text.text(), warnings_of(text, !stop.empty())};
}

}  // namespace tandem
