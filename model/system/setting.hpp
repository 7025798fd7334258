// A TOML value that knows where it was written, so that whoever reads it can say what is wrong
// and where. Every accessor throws a located InputError when the value is not of the kind asked.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/time.hpp"
#include "model/expression/expression.hpp"

namespace tandem {

constexpr int max_setting_depth = 100;

class Setting {
 public:
  struct Array {
    std::vector<Setting> items;
  };
  /// Entries stand in the order of the file; each one's `key()` is its name.
  struct Table {
    std::vector<Setting> entries;
  };
  using Value = std::variant<Table, Array, bool, std::int64_t, double, std::string>;

  Setting() = default;
  Setting(std::string key, Value value, SourceLocation where);

  /// Parses TOML. `file` names it in errors and anchors its relative paths.
  static Setting parse(std::string_view text, const std::string& file);
  static Setting load(const std::filesystem::path& file);

  const std::string& key() const { return key_; }  ///< an array's items share its key
  const SourceLocation& where() const { return where_; }
  /// Throws InputError("file:line: key: cause").
  [[noreturn]] void fail(const std::string& cause) const;

  bool is_table() const { return std::holds_alternative<Table>(value_); }
  bool is_array() const { return std::holds_alternative<Array>(value_); }
  bool is_string() const { return std::holds_alternative<std::string>(value_); }
  bool is_bool() const { return std::holds_alternative<bool>(value_); }
  bool is_integer() const { return std::holds_alternative<std::int64_t>(value_); }
  bool is_number() const { return is_integer() || std::holds_alternative<double>(value_); }

  bool as_bool() const;
  std::int64_t as_integer() const;
  double as_number() const;  ///< finite; a boolean counts as 0 or 1
  const std::string& as_string() const;
  Duration as_duration() const;           ///< from a string, or a number of seconds
  Duration as_positive_duration() const;  ///< also refuses zero
  Expression as_expression() const;       ///< from a string, a number or a boolean
  /// Absolute; a relative path starts at the file in which it was written. Need not exist.
  std::filesystem::path as_path() const;
  /// The position of the string among `choices`.
  std::size_t as_choice(const std::vector<std::string>& choices) const;
  /// The key, or the string, checked with `is_valid_name`.
  const std::string& key_as_name() const;
  const std::string& as_name() const;

  const std::vector<Setting>& items() const;    ///< of an array
  const std::vector<Setting>& entries() const;  ///< of a table
  std::vector<std::string> keys() const;
  /// The entry, or null. Takes time linear in the table's size.
  const Setting* find(std::string_view key) const;
  /// The entry; an error if it is missing.
  const Setting& at(std::string_view key) const;
  /// The entries of the table, or the items of the array, at `key`; none if it is missing.
  const std::vector<Setting>& entries_at(std::string_view key) const;
  const std::vector<Setting>& items_at(std::string_view key) const;
  /// An error, with the nearest right key, for any key that is not `allowed`.
  void allow_only(const std::vector<std::string>& allowed) const;

  Setting* find(std::string_view key);
  std::vector<Setting>& entries();
  /// Replaces the entry with the same key, or appends.
  void put(Setting entry);
  void erase(std::string_view key);
  void rename(std::string key) { key_ = std::move(key); }

 private:
  template <typename T>
  const T& get(std::string_view wanted) const;

  std::string key_;
  Value value_;
  SourceLocation where_;
};

}  // namespace tandem
