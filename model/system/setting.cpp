#include "model/system/setting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "model/system/located.hpp"

namespace tandem {
namespace {

const std::string& checked_name(const Setting& setting, const std::string& name) {
  if (!is_valid_name(name)) {
    setting.fail(in_quotes(name) +
                 " cannot be a name: use letters, digits and underscores, start with a letter, "
                 "and avoid and, or, not, imply, true, false");
  }
  return name;
}

const std::vector<Setting>& no_settings() {
  static const std::vector<Setting> none;
  return none;
}

}  // namespace

Setting::Setting(std::string key, Value value, SourceLocation where)
    : key_(std::move(key)), value_(std::move(value)), where_(std::move(where)) {}

void Setting::fail(const std::string& cause) const {
  const std::string shown = is_valid_name(key_) && key_.size() < 100 ? key_ : in_quotes(key_);
  throw InputError(where_, key_.empty() ? cause : shown + ": " + cause);
}

template <typename T>
const T& Setting::get(std::string_view wanted) const {
  constexpr std::array<std::string_view, 6> found{"a table",  "a list",   "true or false",
                                                  "a number", "a number", "text in quotes"};
  if (!std::holds_alternative<T>(value_)) {
    fail(fmt::format("expected {}, found {}", wanted, found[value_.index()]));
  }
  return std::get<T>(value_);
}

bool Setting::as_bool() const {
  return get<bool>("true or false");
}

std::int64_t Setting::as_integer() const {
  return get<std::int64_t>("a whole number with no decimal point");
}

double Setting::as_number() const {
  if (is_bool() || is_integer()) {
    return is_bool() ? static_cast<double>(as_bool()) : static_cast<double>(as_integer());
  }
  const double number = get<double>("a number");
  if (!std::isfinite(number)) {
    fail("the number must be finite");
  }
  return number;
}

const std::string& Setting::as_string() const {
  return get<std::string>("text in quotes");
}

Duration Setting::as_duration() const {
  if (is_number()) {
    const double seconds = as_number();
    return located(*this, [&] { return Duration::from_seconds(seconds); });
  }
  const auto& text = get<std::string>("a duration such as \"10 ms\"");
  return located(*this, [&] { return Duration::parse(text); });
}

Duration Setting::as_positive_duration() const {
  const Duration duration = as_duration();
  if (duration.is_zero()) {
    fail("the duration must be longer than zero");
  }
  return duration;
}

Expression Setting::as_expression() const {
  const std::string text = is_bool()     ? fmt::format("{}", as_bool())
                           : is_number() ? fmt::format("{}", as_number())
                                         : get<std::string>("an expression in quotes");
  return located(*this, [&] { return parse_expression(text); });
}

std::filesystem::path Setting::as_path() const {
  const std::string& text = as_string();
  if (text.empty() || text.find('\0') != std::string::npos) {
    fail(in_quotes(text) + " is not a path");
  }
  // A setting from the command line has no line, and no folder but the current one.
  const std::filesystem::path origin = where_.line > 0 ? where_.file : "";
  return std::filesystem::absolute(origin.parent_path() / text);
}

std::size_t Setting::as_choice(const std::vector<std::string>& choices) const {
  const auto found = std::ranges::find(choices, as_string());
  if (found == choices.end()) {
    fail("unknown value " + in_quotes(as_string()) + suggestion(as_string(), choices));
  }
  return found - choices.begin();
}

const std::string& Setting::key_as_name() const {
  return checked_name(*this, key_);
}

const std::string& Setting::as_name() const {
  return checked_name(*this, as_string());
}

const std::vector<Setting>& Setting::items() const {
  return get<Array>("a list such as [a, b]").items;
}

const std::vector<Setting>& Setting::entries() const {
  return get<Table>("a table such as { name = value }").entries;
}

std::vector<Setting>& Setting::entries() {
  return const_cast<std::vector<Setting>&>(std::as_const(*this).entries());
}

std::vector<std::string> Setting::keys() const {
  std::vector<std::string> keys;
  for (const Setting& entry : entries()) {
    keys.push_back(entry.key());
  }
  return keys;
}

const Setting* Setting::find(std::string_view key) const {
  const auto found = std::ranges::find(entries(), key, &Setting::key_);
  return found == entries().end() ? nullptr : &*found;
}

Setting* Setting::find(std::string_view key) {
  return const_cast<Setting*>(std::as_const(*this).find(key));
}

const Setting& Setting::at(std::string_view key) const {
  const Setting* entry = find(key);
  if (entry == nullptr) {
    fail(fmt::format("the key '{}' is missing", key));
  }
  return *entry;
}

const std::vector<Setting>& Setting::entries_at(std::string_view key) const {
  const Setting* entry = find(key);
  return entry != nullptr ? entry->entries() : no_settings();
}

const std::vector<Setting>& Setting::items_at(std::string_view key) const {
  const Setting* entry = find(key);
  return entry != nullptr ? entry->items() : no_settings();
}

void Setting::allow_only(const std::vector<std::string>& allowed) const {
  for (const Setting& entry : entries()) {
    if (std::ranges::find(allowed, entry.key()) == allowed.end()) {
      throw InputError(entry.where(), "unknown key " + in_quotes(entry.key()) +
                                          (key_.empty() ? "" : " in " + in_quotes(key_)) +
                                          suggestion(entry.key(), allowed));
    }
  }
}

void Setting::put(Setting entry) {
  if (Setting* present = find(entry.key())) {
    *present = std::move(entry);
  } else {
    entries().push_back(std::move(entry));
  }
}

void Setting::erase(std::string_view key) {
  std::erase_if(entries(), [key](const Setting& entry) { return entry.key() == key; });
}

}  // namespace tandem
