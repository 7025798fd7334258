#include "engine/results/module_waves.hpp"

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <list>

#include "base/replace_file.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

/// A VCD file with one declaration, time or change a line. Its codes get a prefix, which keeps
/// them apart from those of the other files.
class WaveSource {
 public:
  WaveSource(const std::filesystem::path& file, std::string prefix)
      : stream_(file), prefix_(std::move(prefix)) {}

  void copy_declarations(OutputFile& out, bool with_preamble) {
    while (next_line() && !line_.starts_with("$enddefinitions")) {
      if (line_.starts_with("$var")) {
        std::size_t at = 0;
        for (int word = 0; word < 3; ++word) {
          at = line_.find_first_not_of(' ', line_.find(' ', at));
        }
        line_.insert(std::min(at, line_.size()), prefix_);
      } else if (!with_preamble && !line_.starts_with("$scope") && !line_.starts_with("$upscope")) {
        continue;
      }
      out.append(line_ += '\n');
    }
  }

  /// Of the changes that come next; `never` at the end.
  Ticks time() const { return time_; }

  void copy_changes(OutputFile& out) {
    while (next_line()) {
      if (line_.starts_with('#')) {
        time_ = std::strtoll(line_.c_str() + 1, nullptr, 10);
        return;
      }
      if (!line_.empty() && !line_.starts_with('$')) {
        const std::size_t blank = line_.rfind(' ');
        out.append(line_.insert(blank == std::string::npos ? 1 : blank + 1, prefix_) += '\n');
      }
    }
    time_ = never;
  }

 private:
  bool next_line() {
    const bool whole = std::getline(stream_, line_) && !stream_.eof();
    line_ = std::string(trim(line_));
    return whole;
  }

  std::ifstream stream_;
  std::string prefix_;
  std::string line_;
  Ticks time_ = 0;
};

}  // namespace

void merge_module_waves(const std::filesystem::path& folder, const System& system) {
  std::vector<std::filesystem::path> modules;
  for (const Component& component : system.components) {
    const Setting* waves = component.settings.find("waves");
    const std::filesystem::path file = folder / (component.name + ".module.vcd");
    if (waves != nullptr && waves->is_bool() && waves->as_bool() && std::filesystem::exists(file)) {
      modules.push_back(file);
    }
  }
  if (modules.empty()) {
    return;
  }
  std::list<WaveSource> sources;
  sources.emplace_back(folder / "waves.vcd", "");  // its codes are letters only
  for (const std::filesystem::path& file : modules) {
    sources.emplace_back(file, "M" + std::to_string(sources.size()) + "_");
  }
  replace_file(folder / "waves.vcd", [&](OutputFile& out) {
    for (WaveSource& source : sources) {
      source.copy_declarations(out, &source == &sources.front());
    }
    out.append("$enddefinitions $end\n");
    for (Ticks written = -1;;) {
      WaveSource& source = *std::ranges::min_element(sources, {}, &WaveSource::time);
      if (source.time() == never) {
        break;
      }
      if (source.time() > written) {
        written = source.time();
        out.append("#" + std::to_string(written) + "\n");
      }
      source.copy_changes(out);
    }
  });
}

}  // namespace tandem
