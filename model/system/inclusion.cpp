#include "model/system/inclusion.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "base/text.hpp"
#include "model/system/located.hpp"
#include "model/system/tree_size.hpp"

namespace tandem {
namespace {

constexpr int max_inclusions = 10'000;
constexpr std::uintmax_t max_included_bytes = std::uintmax_t{16} << 20;

void overlay(Setting& base, Setting own) {
  std::vector<Setting>& entries = base.entries();
  std::unordered_map<std::string, std::size_t> positions;
  for (const Setting& entry : entries) {
    positions.emplace(entry.key(), positions.size());
  }
  for (Setting& entry : own.entries()) {
    const auto present = positions.find(entry.key());
    if (present == positions.end()) {
      entries.push_back(std::move(entry));
    } else if (entries[present->second].is_table() && entry.is_table()) {
      overlay(entries[present->second], std::move(entry));
    } else {
      entries[present->second] = std::move(entry);
    }
  }
}

std::size_t values_within(const Setting& setting) {
  std::size_t count = 0;
  if (setting.is_table() || setting.is_array()) {
    for (const Setting& inner : setting.is_table() ? setting.entries() : setting.items()) {
      count += 1 + values_within(inner);
    }
  }
  return count;
}

class Includer {
 public:
  explicit Includer(const Setting& root) { values_.spend(values_within(root), root.where()); }

  void expand(Setting& component, int depth) {
    if (depth > max_setting_depth) {
      component.fail(
          fmt::format("components are nested deeper than the limit of {}", max_setting_depth));
    }
    const Setting* file = component.find("file");
    if (file != nullptr && file->as_string().ends_with(".toml")) {
      Setting included = load(*file, depth);
      component.erase("file");
      Setting merged(component.key(), Setting::Table{std::move(included.entries())},
                     component.where());
      expand_parts(component, depth);
      overlay(merged, std::move(component));
      component = std::move(merged);
    } else {
      expand_parts(component, depth);
    }
  }

 private:
  void expand_parts(Setting& component, int depth) {
    if (Setting* parts = component.find("component")) {
      for (Setting& part : parts->entries()) {
        expand(part, depth + 1);
      }
    }
  }

  Setting load(const Setting& file, int depth) {
    located(file, [&] { require_regular_file(file.as_path()); });
    const std::filesystem::path path = std::filesystem::canonical(file.as_path());
    bytes_ += std::filesystem::file_size(path);
    if (std::ranges::find(open_, path) != open_.end()) {
      file.fail(in_quotes(file.as_string()) + " includes itself");
    }
    if (++inclusions_ > max_inclusions || bytes_ > max_included_bytes) {
      file.fail(fmt::format("the included files pass the limit of {} files or {} MiB",
                            max_inclusions, max_included_bytes >> 20));
    }
    open_.push_back(path);
    Setting included = Setting::load(file.as_path());
    values_.spend(values_within(included), file.where());
    expand(included, depth + 1);
    open_.pop_back();
    return included;
  }

  std::vector<std::filesystem::path> open_;
  Allowance values_ = toml_allowance();
  int inclusions_ = 0;
  std::uintmax_t bytes_ = 0;
};

}  // namespace

void include_files(Setting& component) {
  Includer(component).expand(component, 0);
}

}  // namespace tandem
