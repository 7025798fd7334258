// The elements that a key such as "T[i = 1..n]", "T[n]" or "T[i]" stands for.
#pragma once

#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "model/system/indexing.hpp"
#include "model/system/setting.hpp"

namespace tandem {

/// One element that a key stands for.
struct KeyInstance {
  std::string name;
  std::vector<std::int64_t> indices;
  Bindings bindings;
  const Setting* source = nullptr;
  std::size_t position = 0;  ///< among those of its key
  std::size_t breadth = 1;   ///< how many its key stands for
  bool is_default = false;   ///< its key names no range, but takes what the array has
};

/// The elements that an array has in one table.
struct ArrayShape {
  std::string_view table;
  std::vector<std::string> names;
  std::set<std::vector<std::int64_t>> own;  ///< their indices
  std::vector<IndexRange> box;              ///< around them

  void add(const KeyInstance& instance);
};

/// With `of_states`, a key may leave its ranges to the array: "T[i]", or just "T". Every method
/// throws InputError.
class ArrayKeys {
 public:
  ArrayKeys(Indexer& indexer, const IndexScope& scope,
            const std::unordered_map<std::string, ArrayShape>& arrays)
      : indexer_(indexer), scope_(scope), arrays_(arrays) {}

  /// One for each name, from its narrowest key, in the order of their first mention.
  std::vector<KeyInstance> instances_of(const std::vector<Setting>& entries, const Bindings& outer,
                                        bool of_states);
  std::vector<KeyInstance> instances_of(const Setting& entry, const Bindings& outer,
                                        bool of_states);
  /// From the parts between a key's brackets. A later part may use the index of an earlier one.
  std::vector<KeyInstance> select(const std::string& array,
                                  const std::vector<std::string_view>& parts, const Bindings& outer,
                                  bool of_states);
  /// Counts entries that are written out, also those that a narrower key replaces.
  void spend(std::size_t entries, const SourceLocation& where) { entries_.spend(entries, where); }

 private:
  bool is_free_index(std::string_view part, const Bindings& bindings) const;
  IndexRange range_of(const std::string& array, std::string_view part, const KeyInstance& start,
                      bool of_states);
  std::vector<KeyInstance> whole(const ArrayShape& array, const Bindings& outer);

  Indexer& indexer_;
  const IndexScope& scope_;
  const std::unordered_map<std::string, ArrayShape>& arrays_;
  Allowance entries_{"the keys with indices stand for", 1'000'000, "entries"};
};

}  // namespace tandem
