// The part of Compiler that resolves types and lays out variables.
#include <fmt/core.h>

#include <utility>

#include "formal/automata/compiler.hpp"

namespace tandem::ta {

void Compiler::refuse(const std::string& feature) const {
  throw uppaal::Unsupported(code.where, feature + " are not supported");
}

void Compiler::define(Scope& scope, const std::string& name, Symbol symbol) const {
  if (!scope.symbols.emplace(name, symbol).second) {
    code.fail(in_quotes(name) + " is declared twice");
  }
}

int Compiler::evaluate(Op op) {
  try {
    machine_.rest();
    return (*op)(machine_);
  } catch (const InvalidEvaluation& error) {
    code.fail(error.what());
  }
}

int Compiler::constant(const Expression& expression, const Scope& scope) {
  const Effects outer = std::exchange(effects_, {});
  const Op op = number(term(expression, scope));
  const Effects own = std::exchange(effects_, outer);
  if (!op->is_constant() && (own.reads_state || own.reads_locals || own.writes_state)) {
    code.fail("this must be a constant, but it depends on a variable");
  }
  return evaluate(op);
}

const DataType* Compiler::keep(DataType type) {
  if (type.depth > uppaal::max_nesting) {
    code.fail(fmt::format("this type is nested more than {} deep", uppaal::max_nesting));
  }
  return &types_.emplace_back(std::move(type));
}

DataType Compiler::resolve_record(const uppaal::Type& type, const Scope& scope) {
  DataType result{.kind = DataType::Kind::record, .size = 0};
  std::set<std::string> names;
  for (const uppaal::Variable& member : type.fields) {
    const DataType* inner = type_of(member, scope);
    if (!names.insert(member.name).second) {
      code.fail("the field " + in_quotes(member.name) + " is declared twice");
    }
    result.fields.push_back({member.name, inner, result.size});
    result.size += inner->size;
    result.plain &= inner->plain;
    result.holds_real |= inner->holds_real;
    result.depth = std::max(result.depth, inner->depth + 1);
    if (result.size > max_cells) {
      code.fail("this struct holds more than 1,000,000 values");
    }
  }
  return result;
}

DataType Compiler::resolve_base(const uppaal::Type& type, const Scope& scope) {
  using Kind = uppaal::Type::Kind;
  switch (type.kind) {
    case Kind::integer:
      if (type.bounds.empty()) {
        return type.constant ? integer_ : DataType{.low = INT16_MIN, .high = INT16_MAX};
      }
      return {.low = constant(type.bounds[0], scope),
              .high = constant(type.bounds[1], scope),
              .ranged = true};
    case Kind::scalar:
      return {.low = 0, .high = std::max(constant(type.bounds[0], scope), 0) - 1, .ranged = true};
    case Kind::boolean:
      return boolean_;
    case Kind::clock:
      return type.hybrid ? real_ : DataType{.kind = DataType::Kind::clock, .plain = false};
    case Kind::channel:
      return {.kind = DataType::Kind::channel, .plain = false};
    case Kind::record:
      return resolve_record(type, scope);
    case Kind::none:
      return nothing_;
    case Kind::real:
      return real_;
    case Kind::string:
      refuse("strings");
    case Kind::named:
      break;
  }
  const auto* named_type = std::get_if<const DataType*>(&lookup(scope, type.name));
  if (named_type == nullptr) {
    code.fail(in_quotes(type.name) + " is not a type");
  }
  return **named_type;
}

const DataType* Compiler::resolve(const uppaal::Type& type, const Scope& scope) {
  code.where.line = type.line;
  DataType result = resolve_base(type, scope);
  result.constant |= type.constant;
  result.meta |= type.meta;
  result.urgent |= type.urgent;
  result.broadcast |= type.broadcast;
  if ((type.urgent || type.broadcast) && result.kind != DataType::Kind::channel) {
    code.fail("only a channel can be urgent or broadcast");
  }
  if (result.low > result.high) {
    code.fail(fmt::format("the range [{}, {}] is empty", result.low, result.high));
  }
  return keep(std::move(result));
}

const DataType* Compiler::domain_of(const uppaal::Type& type, const Scope& scope) {
  const DataType* result = resolve(type, scope);
  if (!result->is_number() || result->count() > max_cells) {
    code.fail("expected a range of at most 1,000,000 integers, such as int[0, 3]");
  }
  return result;
}

const DataType* Compiler::array_of(const DataType* element, const Expression& size,
                                   const Scope& scope) {
  DataType result{.kind = DataType::Kind::array,
                  .constant = element->constant,
                  .meta = element->meta,
                  .plain = element->plain,
                  .holds_real = element->holds_real,
                  .depth = element->depth + 1,
                  .element = element};
  const DataType* indices = nullptr;
  if (size.kind == Expression::Kind::type) {
    indices = domain_of(size.domain[0], scope);
  } else if (size.kind == Expression::Kind::name &&
             std::holds_alternative<const DataType*>(lookup(scope, size.text))) {
    indices =
        domain_of({.kind = uppaal::Type::Kind::named, .name = size.text, .line = size.line}, scope);
  }
  result.low = indices != nullptr ? indices->low : 0;
  result.high = indices != nullptr ? indices->high : std::max(constant(size, scope), 0) - 1;
  if (result.count() < 1 || result.count() * element->size > max_cells) {
    code.fail("an array must hold between 1 and 1,000,000 values");
  }
  result.size = static_cast<int>(result.count() * element->size);
  return keep(std::move(result));
}

const DataType* Compiler::type_of(const uppaal::Variable& variable, const Scope& scope) {
  const DataType* result = resolve(variable.type, scope);
  code.where.line = variable.line;
  if (result->kind == DataType::Kind::none) {
    code.fail(in_quotes(variable.name) + " cannot be void");
  }
  for (auto size = variable.dimensions.rbegin(); size != variable.dimensions.rend(); ++size) {
    result = array_of(result, *size, scope);
  }
  return result;
}

int Compiler::allocate(const DataType& type, Storage storage, const std::string& name) {
  if (constexpr std::size_t longest = 200; name.size() > longest) {
    return allocate(type, storage, name.substr(0, longest - 3) + "...");
  }
  const int address = machine_.size();
  if (address + type.size > max_cells) {
    code.fail("the model has more than 1,000,000 variables, constants and channels");
  }
  storage = storage == Storage::state && type.meta ? Storage::meta : storage;
  if (type.kind == DataType::Kind::array) {
    for (std::int64_t index = type.low; index <= type.high; ++index) {
      allocate(*type.element, storage, fmt::format("{}[{}]", name, index));
    }
  } else if (type.kind == DataType::Kind::record) {
    for (const DataType::Field& member : type.fields) {
      allocate(*member.type, storage, name + "." + member.name);
    }
  } else if (type.kind == DataType::Kind::clock) {
    const int clock = static_cast<int>(clocks.size());
    if (clock > max_clocks) {
      code.fail(fmt::format("the model has more than {} clocks", max_clocks));
    }
    clocks.push_back(name);
    machine_.add_cell(Storage::constant, clock, clock, clock, name);
  } else if (type.kind == DataType::Kind::channel) {
    const int channel = static_cast<int>(channels.size());
    channels.push_back({name, type.urgent, type.broadcast});
    machine_.add_cell(Storage::constant, channel, channel, channel, name);
  } else {
    const int initial = type.low <= 0 && type.high >= 0 ? 0 : type.low;
    machine_.add_cell(storage, type.low, type.high, initial, name);
    if (storage != Storage::local && !type.holds_real) {
      variables.push_back(address);
    }
  }
  return address;
}

Term Compiler::place(const DataType* type, Storage storage, const std::string& name) {
  if (storage == Storage::local && !type->plain) {
    code.fail(in_quotes(name) +
              " holds a clock or a channel, so it can only be a plain variable "
              "of the model or a reference (&)");
  }
  return {.type = type,
          .op = code.constant(allocate(*type, storage, name)),
          .home = storage == Storage::local ? Term::Home::local : Term::Home::state,
          .writable = true};
}

Op Compiler::initialization(const Term& target, const Expression& initializer, const Scope& scope) {
  if (initializer.kind != Expression::Kind::list) {
    return assign(target, term(initializer, scope));
  }
  code.where.line = initializer.line;
  const DataType& type = *target.type;
  if (!type.is_compound()) {
    code.fail("only an array or a struct is initialized with { }");
  }
  const bool is_array = type.kind == DataType::Kind::array;
  const auto wanted = is_array ? static_cast<std::size_t>(type.count()) : type.fields.size();
  if (initializer.operands.size() != wanted) {
    code.fail(fmt::format("expected {} initial values, but found {}", wanted,
                          initializer.operands.size()));
  }
  std::vector<Op> parts;
  for (std::size_t i = 0; i < wanted; ++i) {
    const Term part = is_array ? element(target, code.constant(type.low + static_cast<int>(i)))
                               : field(target, type.fields[i]);
    parts.push_back(initialization(part, initializer.operands[i], scope));
  }
  return code.in_turn(parts);
}

/// Gives a variable its first value now, for good if it is a constant.
void Compiler::settle(Term& variable, Op initial) {
  evaluate(initial);
  if (variable.type->constant) {
    for (int i = 0; i < variable.type->size; ++i) {
      machine_.freeze(variable.op->value + i);
    }
    variable.home = Term::Home::constant;
    variable.writable = false;
  }
}

void Compiler::declare_variable(const uppaal::Variable& variable, Scope& scope,
                                const std::string& prefix) {
  const DataType* type = type_of(variable, scope);
  Term result =
      place(type, type->constant ? Storage::local : Storage::state, prefix + variable.name);
  if (variable.initializer) {
    settle(result, initialization(result, *variable.initializer, scope));
  } else if (type->constant) {
    code.fail("the constant " + in_quotes(variable.name) + " needs a value");
  }
  define(scope, variable.name, result);
}

void Compiler::declare(const uppaal::Declaration& declaration, Scope& scope,
                       const std::string& prefix) {
  code.where.line = declaration.variable.line;
  switch (declaration.kind) {
    case uppaal::Declaration::Kind::variable:
      declare_variable(declaration.variable, scope, prefix);
      break;
    case uppaal::Declaration::Kind::type_name:
      define(scope, declaration.variable.name, type_of(declaration.variable, scope));
      break;
    case uppaal::Declaration::Kind::function:
      declare_function(declaration, scope);
      break;
    default:
      code.fail("only variables, types and functions can be declared here");
  }
}

void Compiler::bind(const uppaal::Variable& parameter, const Term& argument, Scope& scope,
                    const std::string& prefix) {
  const int argument_line = code.where.line;
  const DataType* type = type_of(parameter, scope);
  code.where.line = argument_line;
  require_alike(*type, *argument.type);
  Term result = argument;
  const bool by_reference = parameter.reference || !type->plain;
  if (!by_reference || (type->constant && argument.home == Term::Home::value)) {
    result = place(type, type->constant ? Storage::local : Storage::state, prefix + parameter.name);
    settle(result, assign(result, argument));
  } else if (!argument.writable && !type->constant) {
    code.fail("the reference " + in_quotes(parameter.name) + " needs a variable as its argument");
  } else {
    result.op = code.constant(evaluate(argument.op));
    result.writable = !type->constant;
  }
  define(scope, parameter.name, result);
}

}  // namespace tandem::ta
