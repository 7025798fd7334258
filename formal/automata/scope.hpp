// What the names of a model stand for, once types are resolved and memory is laid out.
#pragma once

#include <exception>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "formal/automata/code.hpp"

namespace tandem::ta {

struct DataType {
  /// A `difference` is a sum of clocks and integers, on its way to a comparison.
  /// A `real` is a double or a hybrid clock. Its value is left out, so nothing may depend on it.
  enum class Kind { integer, boolean, clock, channel, array, record, none, difference, real };

  struct Field {
    std::string name;
    const DataType* type = nullptr;
    int offset = 0;
  };

  Kind kind = Kind::integer;
  int low = INT32_MIN;  ///< of the values or, in an array, of the indices
  int high = INT32_MAX;
  bool ranged = false;  ///< an integer whose range was written out
  bool constant = false;
  bool meta = false;
  bool urgent = false;
  bool broadcast = false;
  bool plain = true;  ///< holds no clock or channel, so it can be copied
  bool holds_real = false;
  int size = 1;  ///< in cells
  int depth = 1;
  const DataType* element = nullptr;
  std::vector<Field> fields;

  bool is_number() const { return kind == Kind::integer || kind == Kind::boolean; }
  bool is_compound() const { return kind == Kind::array || kind == Kind::record; }
  std::int64_t count() const { return std::int64_t{high} - low + 1; }
};

/// A compiled expression.
struct Term {
  /// For all but `value`, `op` gives an address.
  enum class Home { value, constant, local, state, reference };

  const DataType* type = nullptr;
  Op op = nullptr;
  Home home = Home::value;
  bool writable = false;
  int parameter = -1;  ///< the reference parameter through which this is reached
  Op plus = nullptr;   ///< a difference is clock `plus` - clock `minus` + `op`; either may be null
  Op minus = nullptr;
};

/// What running a piece of code may do.
struct Effects {
  bool reads_state = false;
  bool reads_locals = false;
  bool writes_state = false;
  bool calls = false;
  std::set<int> written_parameters;
};

struct Function {
  struct Parameter {
    const DataType* type = nullptr;
    int address = 0;  ///< of the value or, for a reference, of the cell that holds its address
    bool reference = false;
  };

  std::vector<Parameter> parameters;
  const DataType* result = nullptr;
  int result_address = 0;
  Op body = nullptr;  ///< null while it is being compiled
  Effects effects;
  std::exception_ptr refusal;  ///< it is outside the language, which matters only if it is called
};

using Symbol = std::variant<Term, const DataType*, const Function*>;

struct Scope {
  const Scope* parent = nullptr;
  std::map<std::string, Symbol> symbols;
  bool quantified = false;  ///< binds one value of a quantifier that is written out
};

/// What a query can see of a process.
struct ProcessScope {
  Scope locals;
  std::map<std::string, int> locations;
  int location_address = 0;
};

/// A function of integers that the model may call, and that C++ code computes.
struct Native {
  std::string name;
  int arity = 0;
  std::function<int(std::span<const int>)> call;
};

struct Channel {
  std::string name;
  bool urgent = false;
  bool broadcast = false;
  int priority = 0;
};

}  // namespace tandem::ta
