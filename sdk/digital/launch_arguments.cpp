#include "sdk/digital/launch_arguments.hpp"

#include <algorithm>
#include <cstdlib>
#include <sstream>

namespace tandem::digital {

void LaunchArguments::add(std::string_view argument) {
  const std::size_t equals = argument.find('=');
  values_.emplace(argument.substr(0, equals), argument.substr(equals + 1));
}

std::string LaunchArguments::value(const std::string& key) const {
  const auto [first, end] = values_.equal_range(key);
  return first == end ? "" : first->second;
}

unsigned LaunchArguments::count(const std::string& key) const {
  return static_cast<unsigned>(std::strtoul(value(key).c_str(), nullptr, 10));
}

std::vector<Fields> LaunchArguments::all(const std::string& key) const {
  std::vector<Fields> all;
  for (auto [entry, end] = values_.equal_range(key); entry != end; ++entry) {
    std::istringstream text(entry->second + ',');
    Fields& fields = all.emplace_back();
    for (std::string field; std::getline(text, field, ',');) {
      fields.push_back(field);
    }
  }
  return all;
}

bool LaunchArguments::lists(const std::string& key, const std::string& value) const {
  const auto [first, end] = values_.equal_range(key);
  return std::any_of(first, end, [&](const auto& entry) { return entry.second == value; });
}

}  // namespace tandem::digital
