// The part of Compiler that resolves names, processes, fields and array elements.
#include <fmt/core.h>

#include <algorithm>

#include "formal/automata/compiler.hpp"

namespace tandem::ta {
namespace {

bool is_floating_point_name(const std::string& name) {
  constexpr std::string_view names =
      " fabs fmod fma fmax fmin fdim exp exp2 expm1 ln log log10 log2 log1p pow sqrt cbrt hypot sin"
      " cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc tgamma lgamma ceil "
      "floor"
      " trunc round fint ldexp ilogb logb nextafter copysign signbit random random_arcsine"
      " random_beta random_gamma random_normal random_poisson random_tri random_weibull M_PI M_PI_2"
      " M_PI_4 M_1_PI M_2_PI M_2_SQRTPI M_E M_LOG2E M_LOG10E M_LN2 M_LN10 M_SQRT2 M_SQRT1_2 FLT_MIN"
      " FLT_MAX DBL_MIN DBL_MAX ";
  return names.find(" " + name + " ") != names.npos;
}

bool same_shape(const DataType& a, const DataType& b) {
  if (a.is_number() || a.kind != b.kind || a.size != b.size) {
    return a.is_number() && b.is_number();
  }
  if (a.kind == DataType::Kind::array) {
    return same_shape(*a.element, *b.element);
  }
  return std::ranges::equal(a.fields, b.fields, [](const auto& x, const auto& y) {
    return same_shape(*x.type, *y.type);
  });
}

std::string type_in_words(const DataType& type) {
  constexpr const char* words[] = {"an integer", "a boolean",          "a clock",
                                   "a channel",  "an array",           "a struct",
                                   "no value",   "a clock expression", "a double"};
  const std::string word = words[static_cast<int>(type.kind)];
  return type.is_compound() ? fmt::format("{} of {} values", word, type.size) : word;
}

template <typename Map>
void append_names(const Map& map, std::vector<std::string>& names) {
  for (const auto& entry : map) {
    names.push_back(entry.first);
  }
}

}  // namespace

const Symbol* Compiler::find(const Scope& scope, const std::string& name) {
  for (const Scope* at = &scope; at != nullptr; at = at->parent) {
    if (const auto found = at->symbols.find(name); found != at->symbols.end()) {
      return &found->second;
    }
  }
  return nullptr;
}

std::optional<Term> Compiler::floating_point_builtin(const Expression& expression,
                                                     const Scope& scope) {
  if (find(scope, expression.text) != nullptr || !is_floating_point_name(expression.text)) {
    return std::nullopt;
  }
  std::vector<Term> arguments;
  for (const Expression& argument : expression.operands) {
    arguments.push_back(term(argument, scope));
  }
  return real_from(arguments);
}

const Symbol& Compiler::lookup(const Scope& scope, const std::string& name) const {
  if (const Symbol* symbol = find(scope, name)) {
    return *symbol;
  }
  std::vector<std::string> known;
  append_names(processes, known);
  for (const Scope* at = &scope; at->parent != nullptr; at = at->parent) {
    append_names(at->symbols, known);
  }
  code.fail(processes.contains(name)
                ? in_quotes(name) + " is a process: name one of its locations or variables"
                : "unknown name " + in_quotes(name) + suggestion(name, known));
}

void Compiler::require_alike(const DataType& wanted, const DataType& given) const {
  if (given.kind == DataType::Kind::real && wanted.is_number()) {
    refuse(deciding_reals);
  }
  if (!same_shape(wanted, given) && !(wanted.kind == DataType::Kind::real && given.is_number())) {
    code.fail("expected " + type_in_words(wanted) + ", but found " + type_in_words(given));
  }
}

Term Compiler::named(const Symbol& symbol, const std::string& name) {
  const Term* result = std::get_if<Term>(&symbol);
  if (result == nullptr) {
    code.fail(in_quotes(name) + " is a type or a function, not a value");
  }
  effects_.reads_state |= result->home == Term::Home::state;
  effects_.reads_locals |=
      result->home == Term::Home::local || result->home == Term::Home::reference;
  return *result;
}

Term Compiler::called(const Symbol& symbol, const std::string& name,
                      std::span<const Expression> arguments, const Scope& scope) {
  const auto* function = std::get_if<const Function*>(&symbol);
  if (function == nullptr) {
    code.fail(in_quotes(name) + " is not a function");
  }
  return call(**function, name, arguments, scope);
}

/// Null if `expression` stands for something else, such as a struct.
const ProcessScope* Compiler::process_of(const Expression& expression, const Scope& scope) {
  const bool has_arguments = expression.kind == Expression::Kind::call;
  if (processes.empty() || (!has_arguments && expression.kind != Expression::Kind::name)) {
    return nullptr;
  }
  std::string name = expression.text;
  if (const Symbol* symbol = find(scope, name);
      symbol != nullptr && !processes.contains(name) &&
      has_arguments == std::holds_alternative<const Function*>(*symbol)) {
    return nullptr;
  }
  for (std::size_t i = 0; i < expression.operands.size(); ++i) {
    name += fmt::format("{}{}{}", i == 0 ? "(" : ",", constant(expression.operands[i], scope),
                        i + 1 == expression.operands.size() ? ")" : "");
  }
  const auto found = processes.find(name);
  if (found == processes.end()) {
    std::vector<std::string> known;
    append_names(processes, known);
    code.fail("unknown process " + in_quotes(name) + suggestion(name, known));
  }
  return found->second;
}

const Symbol& Compiler::member_of(const ProcessScope& process, const std::string& name) const {
  const auto found = process.locals.symbols.find(name);
  if (found == process.locals.symbols.end()) {
    std::vector<std::string> known;
    append_names(process.locations, known);
    append_names(process.locals.symbols, known);
    code.fail("this process has no location or variable " + in_quotes(name) +
              suggestion(name, known));
  }
  return found->second;
}

Term Compiler::member(const Expression& expression, const Scope& scope) {
  const std::string& name = expression.text;
  const ProcessScope* process = process_of(expression.operands[0], scope);
  if (expression.kind == Expression::Kind::member_call) {
    if (process == nullptr) {
      code.fail("only a query can call the function of a process");
    }
    return called(member_of(*process, name), name, std::span(expression.operands).subspan(1),
                  scope);
  }
  if (process != nullptr) {
    const auto location = process->locations.find(name);
    if (location == process->locations.end()) {
      return named(member_of(*process, name), name);
    }
    effects_.reads_state = true;
    return {&boolean_,
            code.arithmetic(Arithmetic::equal, code.load(code.constant(process->location_address)),
                            code.constant(location->second))};
  }
  const Term record = term(expression.operands[0], scope);
  std::vector<std::string> known;
  for (const DataType::Field& candidate : record.type->fields) {
    if (candidate.name == name) {
      return field(record, candidate);
    }
    known.push_back(candidate.name);
  }
  code.fail(type_in_words(*record.type) + " has no field " + in_quotes(name) +
            suggestion(name, known));
}

Term Compiler::element(const Term& array, Op index) {
  const DataType& type = *array.type;
  if (type.kind != DataType::Kind::array) {
    code.fail("expected an array before '[', but found " + type_in_words(type));
  }
  Term result = array;
  result.type = type.element;
  result.op =
      code.element(array.op, index, type.low, static_cast<int>(type.count()), type.element->size);
  return result;
}

Term Compiler::field(const Term& record, const DataType::Field& which) {
  Term result = record;
  result.type = which.type;
  result.op = code.arithmetic(Arithmetic::add, record.op, code.constant(which.offset));
  return result;
}

}  // namespace tandem::ta
