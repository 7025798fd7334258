// The part of Compiler that handles functions, their statements and calls, and quantifiers.
#include <fmt/core.h>

#include <utility>

#include "formal/automata/compiler.hpp"

namespace tandem::ta {

void Compiler::declare_function(const uppaal::Declaration& declaration, Scope& scope) {
  const std::string& name = declaration.variable.name;
  if (name == "__ON_CONSTRUCT__" || name == "__ON_BEGIN__") {
    refuse("verification hooks (" + name + ")");
  }
  Function& function = functions_.emplace_back();
  function.result = resolve(declaration.variable.type, scope);
  function.result_address =
      place(function.result, Storage::local, "the result of " + name).op->value;
  define(scope, name, &function);
  Scope inner{&scope};
  for (const uppaal::Variable& parameter : declaration.parameters) {
    const DataType* type = type_of(parameter, scope);
    const bool reference = parameter.reference || !type->plain;
    Term local = place(reference ? &integer_ : type, Storage::local, parameter.name);
    function.parameters.push_back({type, local.op->value, reference});
    if (reference) {
      local = {.type = type,
               .op = code.load(local.op),
               .home = Term::Home::reference,
               .parameter = static_cast<int>(function.parameters.size()) - 1};
    }
    local.writable = !type->constant;
    define(inner, parameter.name, local);
  }
  function_ = &function;
  effects_ = {};
  try {
    function.body = function_body(declaration, function, inner);
  } catch (const uppaal::Unsupported&) {
    function.refusal = std::current_exception();
  }
  function.effects = std::exchange(effects_, {});
  function_ = nullptr;
}

Op Compiler::function_body(const uppaal::Declaration& declaration, const Function& function,
                           Scope& scope) {
  Op body = statement(declaration.body, scope);
  if (function.result->kind != DataType::Kind::none) {
    code.where.line = declaration.variable.line;
    body = code.sequence(body, code.no_result());
  }
  // Functions that call others can multiply work as loops do.
  return effects_.calls ? code.then(code.count_turn(), body) : body;
}

void Compiler::declare(const Native& native, Scope& scope) {
  Function& function = functions_.emplace_back();
  function.result = &integer_;
  function.result_address = allocate(integer_, Storage::local, "the result of " + native.name);
  for (int i = 0; i < native.arity; ++i) {
    function.parameters.push_back({&integer_, allocate(integer_, Storage::local, "an argument")});
  }
  function.body = code.store(code.constant(function.result_address),
                             code.native(static_cast<int>(machine_.natives.size()),
                                         function.result_address + 1, native.arity));
  machine_.natives.push_back(native.call);
  define(scope, native.name, &function);
}

Op Compiler::local_variable(const uppaal::Variable& variable, Scope& scope) {
  const DataType* type = type_of(variable, scope);
  Term local = place(type, Storage::local, variable.name);
  Op initial = nullptr;
  if (variable.initializer) {
    const Effects outer = std::exchange(effects_, {});
    initial = initialization(local, *variable.initializer, scope);
    if (type->constant && !effects_.reads_state && !effects_.reads_locals && !effects_.calls) {
      settle(local, std::exchange(initial, code.constant(0)));
    }
    effects_.reads_state |= outer.reads_state;
    effects_.writes_state |= outer.writes_state;
    effects_.calls |= outer.calls;
    effects_.written_parameters.insert(outer.written_parameters.begin(),
                                       outer.written_parameters.end());
  } else {
    // A twin that nothing writes keeps the default values.
    initial = code.copy(local.op, place(type, Storage::local, variable.name).op, type->size);
  }
  local.writable = !type->constant;
  define(scope, variable.name, local);
  return code.then(initial, code.constant(0));
}

Op Compiler::return_statement(const uppaal::Statement& source, const Scope& scope) {
  if (source.expressions.empty() != (function_->result->kind == DataType::Kind::none)) {
    code.fail(source.expressions.empty() ? "this function must return a value"
                                         : "a void function cannot return a value");
  }
  if (source.expressions.empty()) {
    return code.constant(1);
  }
  const Term result{function_->result, code.constant(function_->result_address), Term::Home::local};
  return code.then(assign(result, term(source.expressions[0], scope)), code.constant(1));
}

/// Runs the statement `body` for each value of the counter's type.
Op Compiler::counted_loop(const Term& counter, Op body) {
  const Op one = code.constant(1);
  const Op has_next =
      code.arithmetic(Arithmetic::less, code.load(counter.op), code.constant(counter.type->high));
  const Op step = code.then(code.modify(counter.op, Arithmetic::add, one, false), code.constant(0));
  return code.then(code.store(counter.op, code.constant(counter.type->low)),
                   code.sequence(body, code.loop(has_next, code.sequence(step, body))));
}

Op Compiler::statement(const uppaal::Statement& source, Scope& scope) {
  using Kind = uppaal::Statement::Kind;
  code.where.line = source.line;
  Scope inner{&scope};
  const auto part = [&](std::size_t index) {
    return index < source.body.size() ? statement(source.body[index], inner) : code.constant(0);
  };
  switch (source.kind) {
    case Kind::block:
      break;
    case Kind::variable:
      return local_variable(*source.variable, scope);
    case Kind::type_name:
      define(scope, source.variable->name, type_of(*source.variable, scope));
      return code.constant(0);
    case Kind::expression:
      return code.then(updates(source.expressions, scope), code.constant(0));
    case Kind::branch: {
      const Op test = number(term(source.expressions[0], scope));
      const Op taken = part(0);
      return code.choice(test, taken, part(1));
    }
    case Kind::loop:
    case Kind::do_while: {
      const Op test = number(term(source.expressions[0], scope));
      const Op body = part(0);
      const Op first = source.kind == Kind::loop ? part(1) : body;
      const Op turn = code.sequence(body, part(2));
      code.where.line = source.line;
      return code.sequence(first, code.loop(test, turn));
    }
    case Kind::iteration: {
      Term counter =
          place(domain_of(source.variable->type, scope), Storage::local, source.variable->name);
      counter.writable = false;
      define(inner, source.variable->name, counter);
      return counted_loop(counter, part(0));
    }
    case Kind::leave:
      return return_statement(source, scope);
  }
  std::vector<Op> parts;
  for (std::size_t i = 0; i < source.body.size(); ++i) {
    parts.push_back(part(i));
  }
  return code.join(parts, 0, [this](Op a, Op b) { return code.sequence(a, b); });
}

/// What the parameter is to hold: a number, or the address of what it copies or refers to.
Op Compiler::pass(const Function& function, std::size_t index, const Term& argument) {
  const Function::Parameter& parameter = function.parameters[index];
  require_alike(*parameter.type, *argument.type);
  if (!parameter.reference && parameter.type->is_number()) {
    const Op value = number(argument);
    return parameter.type->kind == DataType::Kind::boolean ? code.truth(value) : value;
  }
  if (parameter.reference && !parameter.type->constant && !argument.writable) {
    code.fail(
        fmt::format("argument {} is passed by reference, so it must be a variable", index + 1));
  }
  if (function.effects.written_parameters.contains(static_cast<int>(index))) {
    note_write(argument);
  }
  if (argument.home != Term::Home::value &&
      argument.type->holds_real == parameter.type->holds_real) {
    return argument.op;
  }
  const Term temporary = place(parameter.type, Storage::local, "an argument");
  return code.then(assign(temporary, argument), temporary.op);
}

Term Compiler::call(const Function& function, const std::string& name,
                    std::span<const Expression> arguments, const Scope& scope) {
  if (function.refusal) {
    std::rethrow_exception(function.refusal);
  }
  if (function.body == nullptr) {
    code.fail(in_quotes(name) + " calls itself, but UPPAAL has no recursion");
  }
  if (arguments.size() != function.parameters.size()) {
    code.fail(fmt::format("{} takes {} arguments, not {}", in_quotes(name),
                          function.parameters.size(), arguments.size()));
  }
  effects_.calls = false;
  std::vector<Op> passed;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    passed.push_back(pass(function, i, term(arguments[i], scope)));
  }
  // A call among the arguments may use the same parameters, so those are filled in afterwards.
  std::vector<Op> steps;
  for (std::size_t i = 0; effects_.calls && passed.size() > 1 && i < passed.size(); ++i) {
    const Op temporary = place(&integer_, Storage::local, "an argument").op;
    steps.push_back(code.store(temporary, std::exchange(passed[i], code.load(temporary))));
  }
  for (std::size_t i = 0; i < passed.size(); ++i) {
    const Function::Parameter& parameter = function.parameters[i];
    const Op address = code.constant(parameter.address);
    steps.push_back(parameter.reference || parameter.type->is_number()
                        ? code.store(address, passed[i])
                        : code.copy(address, passed[i], parameter.type->size));
  }
  effects_.calls = true;
  effects_.reads_state |= function.effects.reads_state;
  effects_.writes_state |= function.effects.writes_state;
  const Op run = code.then(code.in_turn(steps), function.body);
  const Op result = code.constant(function.result_address);
  if (!function.result->is_compound()) {
    return {function.result, code.then(run, code.load(result))};
  }
  const Op kept = place(function.result, Storage::local, "the result of " + name).op;
  return {function.result, code.then(run, code.copy(kept, result, function.result->size)),
          Term::Home::constant};
}

Term Compiler::quantifier_loop(const Expression& expression, const DataType* domain,
                               const Scope& scope) {
  Term counter = place(domain, Storage::local, expression.text);
  counter.writable = false;
  const Scope inner{&scope, {{expression.text, counter}}};
  const Op body = number(term(expression.operands[0], inner));
  if (expression.kind == Expression::Kind::forall) {
    return {&boolean_, code.negation(counted_loop(counter, code.negation(body)))};
  }
  if (expression.kind == Expression::Kind::exists) {
    return {&boolean_, counted_loop(counter, code.truth(body))};
  }
  const Op total = place(&integer_, Storage::local, "a sum").op;
  const Op turn = code.then(code.modify(total, Arithmetic::add, body, false), code.constant(0));
  const std::vector<Op> steps = {code.store(total, code.constant(0)), counted_loop(counter, turn),
                                 code.load(total)};
  return {&integer_, code.in_turn(steps)};
}

// Outside functions a quantifier is written out, since its variable may pick a process or a clock.
Term Compiler::quantifier(const Expression& expression, const Scope& scope) {
  const DataType* domain = domain_of(expression.domain[0], scope);
  if (domain->count() > (function_ != nullptr ? 4 : 4096)) {
    return quantifier_loop(expression, domain, scope);
  }
  const bool sums = expression.kind == Expression::Kind::sum;
  const bool all = expression.kind == Expression::Kind::forall;
  std::vector<Op> parts;
  for (std::int64_t value = domain->low; value <= domain->high; ++value) {
    const Scope inner{&scope, {{expression.text, literal(static_cast<int>(value))}}, true};
    const Term part = term(expression.operands[0], inner);
    parts.push_back(sums ? number(part) : truth(part));
  }
  return {sums ? &integer_ : &boolean_, code.join(parts, 0, [&](Op a, Op b) {
            return sums  ? code.arithmetic(Arithmetic::add, a, b)
                   : all ? code.both(a, b)
                         : code.either(a, b);
          })};
}

}  // namespace tandem::ta
