// Indices in the text of an expression: "T[i - 1]", "sum(j = 1..n, T[j])" and "if(i == 1, a, b)".
// They are worked out in the text, before it is parsed, so that what is left is an ordinary
// expression whose names are elements such as "T[4]".
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/expression/allowance.hpp"

namespace tandem {

/// The indices in force and their values, the innermost last.
using Bindings = std::vector<std::pair<std::string, std::int64_t>>;

/// "i = 1..n", or "1..n". Both ends belong to it.
struct IndexRange {
  std::string name;
  std::int64_t first = 0;
  std::int64_t last = 0;

  std::size_t size() const { return last < first ? 0 : static_cast<std::size_t>(last - first + 1); }
};

/// What the names of a component are.
class IndexScope {
 public:
  virtual ~IndexScope() = default;
  virtual bool is_declared(const std::string& name) const = 0;
  virtual bool is_parameter(const std::string& name) const = 0;
  /// The value of a parameter that has only one.
  virtual std::optional<double> constant(const std::string& name) = 0;
  /// Those of an array, or null.
  virtual const std::vector<std::string>* elements(const std::string& array) const = 0;
  /// Throws InputError if the array is known, and lacks this element.
  virtual void check_element(const std::string& array, const std::string& element) const = 0;
};

/// Every method throws InputError, with no place.
class Indexer {
 public:
  explicit Indexer(IndexScope& scope) : scope_(scope) {}

  std::string expand(std::string_view text, const Bindings& bindings);
  std::int64_t index(std::string_view text, const Bindings& bindings);
  /// Nothing if the text has no "..".
  std::optional<IndexRange> range(std::string_view text, const Bindings& bindings);
  /// Refuses a name that would hide another.
  void check_index_name(const std::string& name, const Bindings& bindings) const;

 private:
  std::optional<double> value(const std::string& expanded);
  std::string element(const std::string& array, std::string_view indices, const Bindings& bindings);
  std::string call(const std::string& function, std::string_view inside, const Bindings& bindings);
  std::optional<std::vector<std::string>> reduced_terms(
      const std::vector<std::string_view>& arguments, const Bindings& bindings);

  IndexScope& scope_;
  int nesting_ = 0;
  Allowance terms_{"written out, the arrays have", 4'000'000, "terms"};
  Allowance bytes_{"written out, the arrays have", 256'000'000, "bytes"};
};

/// The parts of a text between the commas that no bracket encloses, without outer blanks.
std::vector<std::string_view> split_arguments(std::string_view text);

/// "T[3]", or "T[3,4]".
std::string element_name(std::string_view array, const std::vector<std::int64_t>& indices);

}  // namespace tandem
