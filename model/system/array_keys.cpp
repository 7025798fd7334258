#include "model/system/array_keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/text.hpp"
#include "model/system/arrays.hpp"
#include "model/system/located.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_dimensions = 4;

}  // namespace

void ArrayShape::add(const KeyInstance& instance) {
  names.push_back(instance.name);
  own.insert(instance.indices);
  for (std::size_t i = 0; i < instance.indices.size(); ++i) {
    const std::int64_t value = instance.indices[i];
    IndexRange& side = i < box.size() ? box[i] : box.emplace_back(IndexRange{"", value, value});
    side = {"", std::min(side.first, value), std::max(side.last, value)};
  }
}

std::vector<KeyInstance> ArrayKeys::instances_of(const std::vector<Setting>& entries,
                                                 const Bindings& outer, bool of_states) {
  std::vector<KeyInstance> result;
  std::unordered_map<std::string, std::vector<std::size_t>> places;
  for (const Setting& entry : entries) {
    for (KeyInstance& instance : instances_of(entry, outer, of_states)) {
      places[instance.name].push_back(result.size());
      result.push_back(std::move(instance));
    }
  }
  std::vector<KeyInstance> chosen;
  for (const KeyInstance& instance : result) {
    std::vector<std::size_t> rivals = std::exchange(places[instance.name], {});
    const auto width = [&](std::size_t i) {
      return std::pair(result[i].breadth, result[i].is_default);
    };
    std::ranges::stable_sort(rivals, {}, width);
    if (rivals.size() > 1 && width(rivals[0]) == width(rivals[1])) {
      result[rivals[1]].source->fail(
          fmt::format("{} is also given by {}; give it a key of its own, or keep the two apart",
                      instance.name, in_quotes(result[rivals[0]].source->key())));
    }
    if (!rivals.empty()) {
      chosen.push_back(result[rivals[0]]);
    }
  }
  return chosen;
}

std::vector<KeyInstance> ArrayKeys::instances_of(const Setting& entry, const Bindings& outer,
                                                 bool of_states) {
  const std::string key = with_plain_blanks(entry.key());
  const std::string array = array_name(trim(key));
  if (!has_index(key) && !(of_states && arrays_.contains(key))) {
    return {{.name = entry.key(), .bindings = outer, .source = &entry}};
  }
  std::vector<KeyInstance> result = located(entry, [&] {
    const std::string_view brackets = trim(trim(key).substr(array.size()));
    if (has_index(key) &&
        !(is_valid_name(array) && brackets.starts_with('[') && brackets.ends_with(']'))) {
      throw InputError("write an array as \"name[1..10]\", or \"name[i = 1..n]\"");
    }
    return has_index(key) ? select(array, split_arguments(brackets.substr(1, brackets.size() - 2)),
                                   outer, of_states)
                          : whole(arrays_.at(array), outer);
  });
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i].name = element_name(array, result[i].indices);
    result[i].source = &entry;
    result[i].position = i;
    result[i].breadth = result.size();
  }
  return result;
}

bool ArrayKeys::is_free_index(std::string_view part, const Bindings& bindings) const {
  return is_valid_name(part) && !scope_.is_parameter(std::string(part)) &&
         std::ranges::count(bindings, part, &Bindings::value_type::first) == 0;
}

std::vector<KeyInstance> ArrayKeys::select(const std::string& array,
                                           const std::vector<std::string_view>& parts,
                                           const Bindings& outer, bool of_states) {
  if (parts.size() > max_dimensions) {
    throw InputError("the array has more dimensions than " + limit_text(max_dimensions));
  }
  std::vector<KeyInstance> found{{.bindings = outer}};
  for (const std::string_view part : parts) {
    std::vector<KeyInstance> longer;
    for (const KeyInstance& start : found) {
      const IndexRange range = range_of(array, part, start, of_states);
      spend(range.size(), {});
      for (std::int64_t value = range.first; value <= range.last; ++value) {
        KeyInstance& instance = longer.emplace_back(start);
        instance.indices.push_back(value);
        instance.is_default |= is_free_index(part, start.bindings);
        if (!range.name.empty()) {
          instance.bindings.emplace_back(range.name, value);
        }
      }
    }
    found = std::move(longer);
  }
  // An array need not fill the box around it.
  std::erase_if(found, [&](const KeyInstance& instance) {
    return instance.is_default && !arrays_.at(array).own.contains(instance.indices);
  });
  if (found.empty() && std::ranges::any_of(parts, [&](std::string_view part) {
        return of_states && is_free_index(part, outer) && arrays_.contains(array);
      })) {
    throw InputError("no element has such indices; one is " + arrays_.at(array).names.front());
  }
  return found;
}

IndexRange ArrayKeys::range_of(const std::string& array, std::string_view part,
                               const KeyInstance& start, bool of_states) {
  if (is_free_index(part, start.bindings)) {
    const auto known = arrays_.find(array);
    if (!of_states) {
      throw InputError(
          fmt::format("{0} is no parameter; for an index, give its range: {0} = 1..n", part));
    }
    if (known == arrays_.end() || start.indices.size() >= known->second.box.size()) {
      throw InputError("there is no such array of states with so many indices");
    }
    IndexRange range = known->second.box[start.indices.size()];
    range.name = part;
    indexer_.check_index_name(range.name, start.bindings);
    return range;
  }
  std::optional<IndexRange> range = indexer_.range(part, start.bindings);
  if (!range) {
    const std::int64_t value = indexer_.index(part, start.bindings);
    range = {"", value, value};
  }
  if (range->first < 0 && range->size() > 0) {
    throw InputError(fmt::format("indices start at 0 or above, not at {}", range->first));
  }
  return *range;
}

std::vector<KeyInstance> ArrayKeys::whole(const ArrayShape& array, const Bindings& outer) {
  spend(array.own.size(), {});
  std::vector<KeyInstance> found;
  for (const std::vector<std::int64_t>& indices : array.own) {
    found.push_back({.indices = indices, .bindings = outer, .is_default = true});
  }
  return found;
}

}  // namespace tandem
