#include "cli/compose/model_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "base/text.hpp"

namespace tandem {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t max_model_files = 10'000;
constexpr std::uintmax_t max_model_bytes = std::uintmax_t{1} << 30;
constexpr std::size_t max_scanned_bytes = std::size_t{4} << 20;

fs::path normal_path(const fs::path& path) {
  const fs::path normal = fs::absolute(path).lexically_normal();
  return normal.has_filename() ? normal : normal.parent_path();
}

bool lies_in(const fs::path& path, const fs::path& folder) {
  return std::ranges::mismatch(folder, path).in1 == folder.end();
}

/// The file that a line includes, in C++ (#include), Verilog (`include) or SPICE (.include, .lib).
std::string included_name(std::string_view line) {
  line = trim(line);
  if (line.find_first_of("#`.") != 0) {
    return "";
  }
  std::istringstream words{std::string(line.substr(1))};
  std::string directive;
  words >> directive;
  std::ranges::transform(directive, directive.begin(),
                         [](unsigned char c) { return std::tolower(c); });
  if (!directive.starts_with("inc") && directive != "lib") {
    return "";
  }
  std::string name;
  words >> name;
  const std::size_t open = line.find_first_of("\"'");
  return open == std::string_view::npos
             ? name
             : std::string(line.substr(open + 1, line.find(line[open], open + 1) - open - 1));
}

class ModelFinder {
 public:
  ModelFinder(const System& system, const fs::path& out)
      : system_file_(normal_path(system.file)),
        out_(normal_path(out)),
        root_(system_file_.parent_path()) {
    add(system_file_);
    add(system_file_.parent_path());
    for (const Component& component : system.components) {
      follow(component.settings);
      follow(component.general);
    }
  }

  ModelFiles result() const {
    ModelFiles model{root_, {}, {}, system_file_.lexically_relative(root_), warnings_};
    for (const fs::path& file : files_) {
      model.files.insert(file.lexically_relative(root_));
    }
    for (const fs::path& folder : folders_) {
      model.folders.insert(folder.lexically_relative(root_));
    }
    return model;
  }

 private:
  /// Any text that names an existing file counts, whichever kind reads it.
  void follow(const Setting& setting) {
    const bool in_file = setting.where().line > 0;
    if (in_file) {
      add(normal_path(setting.where().file));
    }
    if (setting.is_table() || setting.is_array()) {
      for (const Setting& part : setting.is_table() ? setting.entries() : setting.items()) {
        follow(part);
      }
    }
    if (!setting.is_string() || setting.as_string().empty() ||
        setting.as_string().find('\0') != std::string::npos) {
      return;
    }
    std::error_code ignored;
    const fs::path name = setting.as_string();
    if (name.is_absolute() && fs::exists(name, ignored)) {
      warnings_.push_back(
          fmt::format("{}:{}: {} is not copied, so each image that reads it must have it",
                      setting.where().file, setting.where().line, in_quotes(setting.as_string())));
    } else if (in_file) {
      add_named(normal_path(setting.where().file).parent_path(), name);
    } else if (fs::is_regular_file(name, ignored)) {
      setting.fail("the containers cannot see this file; name it in the system file");
    }
  }

  /// The copy must have each folder that the name passes through.
  void add_named(fs::path place, const fs::path& name) {
    std::error_code ignored;
    if (name.is_absolute() || !fs::exists(place / name, ignored)) {
      return;
    }
    for (const fs::path& part : name) {
      hold(place);
      folders_.insert(place);
      place = normal_path(place / part);
    }
    add(place);
  }

  void hold(const fs::path& folder) {
    while (!lies_in(folder, root_)) {
      root_ = root_.parent_path();
    }
  }

  void add(const fs::path& path) {
    std::error_code ignored;
    if (files_.contains(path)) {
      return;
    }
    if (fs::is_directory(path, ignored)) {
      add_folder(path);
    } else if (fs::is_regular_file(path, ignored)) {
      hold(path.parent_path());
      files_.insert(path);
      bytes_ += fs::file_size(path);
      check_limits();
      add_includes(path);
    }
  }

  void add_folder(const fs::path& folder) {
    const fs::path real = fs::canonical(folder);
    if (std::ranges::count(open_, real) > 0 || !listed_.insert(folder).second) {
      return;
    }
    hold(folder);
    folders_.insert(folder);
    check_limits();
    open_.push_back(real);
    for (const fs::directory_entry& entry :
         fs::directory_iterator(folder, fs::directory_options::skip_permission_denied)) {
      if (!stays_behind(entry.path())) {
        add(entry.path());
      }
    }
    open_.pop_back();
  }

  bool stays_behind(const fs::path& path) const {
    std::error_code ignored;
    const std::string name = path.filename();
    const bool of_project = name == "model" || name == "compose.yaml" || name == "stack.yaml";
    return name.starts_with('.') || name.ends_with(".key") || name == "__pycache__" ||
           path == out_ || (of_project && is_compose_project(path.parent_path())) ||
           is_compose_project(path) || fs::exists(path / "run.trace", ignored);
  }

  void add_includes(const fs::path& file) {
    std::string text;
    try {
      text = read_text(file, max_scanned_bytes);
    } catch (const InputError&) {
      return;  // not a source file
    }
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) {
      const std::string name = included_name(line);
      std::error_code ignored;
      if (fs::is_regular_file(file.parent_path() / name, ignored)) {
        add_named(file.parent_path(), name);
      }
    }
  }

  void check_limits() const {
    if (files_.size() + folders_.size() > max_model_files || bytes_ > max_model_bytes) {
      throw InputError({system_file_},
                       fmt::format("its folder and the files that it names pass the limit of {} "
                                   "files or 1 GiB; give the system a folder of its own",
                                   max_model_files));
    }
  }

  fs::path system_file_;
  fs::path out_;
  fs::path root_;
  std::set<fs::path> files_;
  std::set<fs::path> folders_;
  std::set<fs::path> listed_;
  std::vector<fs::path> open_;  ///< the folders being listed, which a link may lead back to
  std::vector<std::string> warnings_;
  std::uintmax_t bytes_ = 0;
};

}  // namespace

bool is_compose_project(const fs::path& folder) {
  std::string start(compose_signature.size(), '\0');
  std::ifstream(folder / "compose.yaml").read(start.data(), std::ssize(start));
  return start == compose_signature;
}

ModelFiles find_model_files(const System& system, const fs::path& out) {
  return ModelFinder(system, out).result();
}

void copy_model_files(const ModelFiles& model, const fs::path& target) {
  const fs::path real_target = fs::weakly_canonical(normal_path(target));
  for (const fs::path& file : model.files) {
    if (lies_in(fs::canonical(model.root / file), real_target)) {
      throw InputError({model.root / file},
                       "the project's copy of the model would replace this "
                       "file; choose another --out");
    }
  }
  fs::remove_all(target);
  for (const fs::path& folder : model.folders) {
    fs::create_directories(normal_path(target / folder));
  }
  for (const fs::path& file : model.files) {
    fs::create_directories((target / file).parent_path());
    fs::copy_file(model.root / file, target / file);
  }
}

}  // namespace tandem
