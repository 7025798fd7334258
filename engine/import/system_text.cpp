#include "engine/import/system_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

#include "base/time.hpp"
#include "model/expression/expression.hpp"
#include "model/system/replay.hpp"

namespace tandem {

std::string FreshNames::take(std::string_view wanted) {
  std::string stem(wanted);
  std::ranges::replace_if(
      stem, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  stem = is_valid_name(stem) ? stem : "c_" + stem;
  std::string name = stem;
  for (int number = 2; !taken_.insert(name).second; ++number) {
    name = fmt::format("{}_{}", stem, number);
  }
  return name;
}

void SystemText::add(const std::string& line, const SourceLocation& origin) {
  text_ += line + "\n";
  origins_.insert(origins_.end(), 1 + std::ranges::count(line, '\n'), origin);
}

void SystemText::add_experiment(double start, std::optional<double> stop,
                                const SourceLocation& origin) {
  constexpr double longest = 1e18;
  if (!(std::abs(start) < longest) || (stop && std::isnan(*stop))) {
    throw InputError(origin, "the times of the default experiment are out of range");
  }
  // Exporters write "inf" or the largest double for a run with no end.
  stop_is_assumed = !stop || *stop <= start || *stop >= longest;
  // In decimal, since the difference of two doubles may be a hair short of the last step.
  const auto size = [](double time) { return Duration::from_seconds(std::abs(time)); };
  const Duration length = stop_is_assumed ? Duration(1, 1)
                          : start >= 0    ? size(*stop) - size(start)
                          : *stop >= 0    ? size(*stop) + size(start)
                                          : size(start) - size(*stop);
  add(fmt::format("[system]\nstop = \"{}\"", length.text()), origin);
  if (start != 0) {
    warnings.push_back(fmt::format(
        "the default experiment starts at {} s. The times of the results, of --stop and of --input "
        "count from there",
        start));
  }
}

void SystemText::replace_stop(const std::string& stop) {
  const std::size_t at = text_.find("stop = ");
  text_.replace(at, text_.find('\n', at) - at, "stop = " + toml_string(stop));
}

std::string SystemText::relocate(const std::string& message, const std::string& file) const {
  if (!message.starts_with(file + ":") || origins_.empty()) {
    return message;
  }
  const char* const last = message.data() + message.size();
  std::size_t line = 0;
  const char* rest = std::from_chars(message.data() + file.size() + 1, last, line).ptr;
  const SourceLocation origin =
      line >= 1 && line <= origins_.size() ? origins_[line - 1] : SourceLocation{origins_[0].file};
  const std::string cause(rest, last);
  return InputError(origin, cause.substr(std::min(cause.size(), cause.find_first_not_of(": "))))
      .what();
}

std::string toml_key(std::string_view name) {
  return is_valid_name(name) ? std::string(name) : toml_string(name);
}

std::string first_few(const std::vector<std::string>& names) {
  constexpr std::size_t shown = 5;
  std::string text;
  for (std::size_t i = 0; i < std::min(shown, names.size()); ++i) {
    text += (i > 0 ? ", " : "") + in_quotes(names[i]);
  }
  return names.size() > shown ? fmt::format("{} and {} more", text, names.size() - shown) : text;
}

}  // namespace tandem
