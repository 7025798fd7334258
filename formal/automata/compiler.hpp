// Turns syntax trees into operations: resolves names, checks types and lays out memory.
#pragma once

#include "formal/automata/scope.hpp"
#include "formal/uppaal/syntax.hpp"

namespace tandem::ta {

constexpr int max_cells = 1'000'000;
constexpr int max_clocks = 1000;
constexpr const char* deciding_reals =
    "doubles and hybrid clocks on which a condition, an integer or a clock depends";

/// Everything here throws InputError for a fault in the model, and uppaal::Unsupported for a
/// feature outside the classic symbolic language.
class Compiler {
 public:
  using Expression = uppaal::Expression;

  explicit Compiler(Machine& machine) : code(machine), machine_(machine) {}

  // Declarations. `prefix` is what stands before the name in messages and traces: "Gate.".

  /// A variable, a type name or a function.
  void declare(const uppaal::Declaration& declaration, Scope& scope, const std::string& prefix);
  void declare(const Native& native, Scope& scope);
  /// Gives a template's parameter its argument.
  void bind(const uppaal::Variable& parameter, const Term& argument, Scope& scope,
            const std::string& prefix);
  void define(Scope& scope, const std::string& name, Symbol symbol) const;
  const DataType* type_of(const uppaal::Variable& variable, const Scope& scope);
  /// The type, which must be a bounded integer or a scalar set.
  const DataType* domain_of(const uppaal::Type& type, const Scope& scope);

  // Expressions.

  /// Call before each query, which comes from `file`.
  void start_query(const std::string& file);

  Term term(const Expression& expression, const Scope& scope);
  /// A term without side effects.
  Term observation(const Expression& expression, const Scope& scope);
  /// A truth value without side effects, which may be timed.
  Op condition(const Expression& expression, const Scope& scope);
  /// A condition that may also give clocks their rates.
  Op invariant(const Expression& expression, const Scope& scope);
  Op updates(const std::vector<Expression>& expressions, const Scope& scope);
  /// The value of a number, or the number of a clock or a channel.
  Op read(const Term& term);
  /// The value of an untimed number.
  Op number(const Term& term);
  Term literal(int value) { return {&integer_, code.constant(value)}; }
  /// Runs `op` now, on the initial values.
  int evaluate(Op op);

  [[noreturn]] void refuse(const std::string& feature) const;

  Code code;
  std::vector<std::string> clocks{"0"};
  bool has_stopwatches = false;
  std::vector<Channel> channels;
  std::vector<int> variables;  ///< the addresses of the integers of the state
  /// By name, such as "Train(2)". Empty until the model is complete: only queries can see them.
  std::map<std::string, const ProcessScope*> processes;

 private:
  // compile_declarations.cpp
  const DataType* resolve(const uppaal::Type& type, const Scope& scope);
  DataType resolve_base(const uppaal::Type& type, const Scope& scope);
  DataType resolve_record(const uppaal::Type& type, const Scope& scope);
  const DataType* array_of(const DataType* element, const Expression& size, const Scope& scope);
  const DataType* keep(DataType type);
  int allocate(const DataType& type, Storage storage, const std::string& name);
  Term place(const DataType* type, Storage storage, const std::string& name);
  Op initialization(const Term& target, const Expression& initializer, const Scope& scope);
  void settle(Term& variable, Op initial);
  void declare_variable(const uppaal::Variable& variable, Scope& scope, const std::string& prefix);
  int constant(const Expression& expression, const Scope& scope);

  // compile_functions.cpp
  void declare_function(const uppaal::Declaration& declaration, Scope& scope);
  Op function_body(const uppaal::Declaration& declaration, const Function& function, Scope& scope);
  Op statement(const uppaal::Statement& source, Scope& scope);
  Op local_variable(const uppaal::Variable& variable, Scope& scope);
  Op return_statement(const uppaal::Statement& source, const Scope& scope);
  Op counted_loop(const Term& counter, Op body);
  Term call(const Function& function, const std::string& name,
            std::span<const Expression> arguments, const Scope& scope);
  Op pass(const Function& function, std::size_t index, const Term& argument);
  Term quantifier(const Expression& expression, const Scope& scope);
  Term quantifier_loop(const Expression& expression, const DataType* domain, const Scope& scope);

  // compile_names.cpp
  static const Symbol* find(const Scope& scope, const std::string& name);
  /// Nothing unless it is one of UPPAAL's constants or functions of doubles.
  std::optional<Term> floating_point_builtin(const Expression& expression, const Scope& scope);
  const Symbol& lookup(const Scope& scope, const std::string& name) const;
  Term named(const Symbol& symbol, const std::string& name);
  Term called(const Symbol& symbol, const std::string& name, std::span<const Expression> arguments,
              const Scope& scope);
  const ProcessScope* process_of(const Expression& expression, const Scope& scope);
  const Symbol& member_of(const ProcessScope& process, const std::string& name) const;
  Term member(const Expression& expression, const Scope& scope);
  Term element(const Term& array, Op index);
  Term field(const Term& record, const DataType::Field& which);
  void require_alike(const DataType& wanted, const DataType& given) const;

  // compile_expressions.cpp
  Term unary(const Expression& expression, const Scope& scope);
  Term binary(const Expression& expression, const Scope& scope);
  Term rate(const Term& clock, const Expression& value, const Scope& scope);
  Term combine(const std::string& symbol, const Term& left, const Term& right);
  /// A real, for the side effects of working it out from these.
  Term real_from(const std::vector<Term>& operands);
  Term clock_sum(const Term& left, const Term& right, bool subtracts);
  Term clock_comparison(Arithmetic comparison, const Term& difference, const Expression& site);
  Term choice(const Expression& expression, const Scope& scope);
  Term assignment(const Expression& expression, const Scope& scope);
  Op assign(const Term& target, const Term& source);
  Op truth(const Term& term);
  void note_write(const Term& target);

  Machine& machine_;
  std::deque<DataType> types_;
  std::deque<Function> functions_;
  const DataType integer_{};
  const DataType boolean_{.kind = DataType::Kind::boolean, .low = 0, .high = 1, .ranged = true};
  const DataType nothing_{.kind = DataType::Kind::none};
  const DataType difference_{.kind = DataType::Kind::difference};
  const DataType real_{.kind = DataType::Kind::real, .low = 0, .high = 0, .holds_real = true};
  bool in_invariant_ = false;
  Effects effects_;                         ///< of the code compiled since they were last cleared
  Function* function_ = nullptr;            ///< the one being compiled
  std::map<const Expression*, int> sites_;  ///< all instances of a comparison share a ceiling
};

}  // namespace tandem::ta
