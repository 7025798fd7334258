#include "cli/verify/options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <map>

#include "base/text.hpp"

namespace tandem {
namespace {

constexpr int default_refinements = 8;
constexpr int max_refinements = 40;

std::string in_lower_case(std::string text) {
  std::ranges::transform(text, text.begin(), [](unsigned char c) { return std::tolower(c); });
  return text;
}

/// 0 if the option was not given.
double limit_in(const std::string& text, const std::map<std::string, double>& units,
                const char* complaint) {
  if (text.empty()) {
    return 0;
  }
  double amount = 0;
  const auto read = std::from_chars(text.data(), text.data() + text.size(), amount);
  const auto unit = units.find(in_lower_case(std::string(trim(read.ptr))));
  if (read.ec != std::errc() || unit == units.end() || !(amount > 0)) {
    throw InputError(complaint + (", not " + in_quotes(text)));
  }
  return std::min(amount * unit->second, 1e18);
}

}  // namespace

bool is_uppaal_model(const std::string& path) {
  const std::string extension = in_lower_case(std::filesystem::path(path).extension().string());
  if (extension == ".toml" || std::filesystem::is_directory(path)) {
    return false;
  }
  // A pipe can be read only once, so it is not looked into.
  return extension == ".xml" || extension == ".xta" || !std::filesystem::is_regular_file(path) ||
         trim(read_text(path)).starts_with('<');
}

CheckLimits limits_of(const VerifyOptions& options) {
  const std::map<std::string, double> sizes{
      {"", 1e6},  {"k", 1e3},  {"kb", 1e3},     {"m", 1e6},      {"mb", 1e6},
      {"g", 1e9}, {"gb", 1e9}, {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30}};
  const std::map<std::string, double> times{
      {"", 1}, {"ms", 1e-3}, {"s", 1}, {"min", 60}, {"h", 3600}};
  const double bytes = limit_in(options.memory_limit, sizes,
                                "--memory-limit takes a size such as '500 MB' or '2 GB'");
  const double seconds = limit_in(options.time_limit, times,
                                  "--time-limit takes a duration such as '30 s' or '5 min'");
  return {.seconds = seconds, .memory_bytes = static_cast<std::size_t>(std::ceil(bytes))};
}

int read_refinements(const std::string& text) {
  int count = default_refinements;
  const char* end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, count);
  if (!text.empty() &&
      (error != std::errc() || rest != end || count < 0 || count > max_refinements)) {
    throw InputError(fmt::format("--refinements takes a whole number from 0 to {}, not {}",
                                 max_refinements, in_quotes(text)));
  }
  return count;
}

}  // namespace tandem
