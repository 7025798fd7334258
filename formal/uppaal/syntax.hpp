// The syntax tree of UPPAAL's language, and its parser. Names are not resolved here.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "formal/uppaal/document.hpp"

namespace tandem::uppaal {

/// Brackets, blocks and prefix operators nest at most this deep.
constexpr int max_nesting = 200;
/// An expression's tree is at most this high, which limits chains such as `a + b + c + ...`.
constexpr int max_expression_height = 2000;

struct Type;

struct Expression {
  enum class Kind {
    number,       ///< `value`
    boolean,      ///< `value` is 0 or 1
    real,         ///< a floating-point literal, in `text`
    string,       ///< a string literal, in `text`
    name,         ///< `text`; this includes "deadlock"
    index,        ///< operands[0][operands[1]]
    member,       ///< operands[0].text
    call,         ///< text(operands...)
    member_call,  ///< operands[0].text(the other operands...), in queries
    prefix,       ///< `text` is one of ! - + ~ ++ --; "not" becomes "!"
    postfix,      ///< `text` is ++, -- or ' (a clock's rate)
    binary,       ///< `text` is a C operator, <?, >?, **, "xor" or "imply"; "and" becomes "&&"
    assignment,   ///< `text` is =, += and so on; ":=" becomes "="
    choice,       ///< operands[0] ? operands[1] : operands[2]
    forall,       ///< forall (text : domain[0]) operands[0]
    exists,
    sum,
    list,  ///< the initializer { operands... }
    type,  ///< domain[0], as an array's size
  };

  Kind kind = Kind::number;
  std::string text;
  std::int64_t value = 0;
  std::vector<Expression> operands;
  std::vector<Type> domain;
  int line = 0;
  int height = 1;
};

struct Variable;

struct Type {
  enum class Kind { integer, boolean, clock, channel, scalar, record, named, none, real, string };

  Kind kind = Kind::integer;       ///< `none` is void
  std::string name;                ///< of a `named` type
  std::vector<Expression> bounds;  ///< int: none, or lower and upper; scalar: its size
  std::vector<Variable> fields;    ///< of a record
  bool constant = false;
  bool meta = false;
  bool urgent = false;
  bool broadcast = false;
  bool hybrid = false;
  int line = 0;
};

/// A variable, constant, parameter, field, type name, or name bound by `select` or `for`.
struct Variable {
  Type type;
  std::string name;
  std::vector<Expression> dimensions;  ///< each a size, the name of a type, or a `type`
  std::optional<Expression> initializer;
  bool reference = false;  ///< a parameter with &
  int line = 0;
};

struct Statement {
  enum class Kind {
    block,       ///< { body... }; also the empty statement
    variable,    ///< declares `variable`, up to the end of the block
    type_name,   ///< typedef `variable`
    expression,  ///< expressions, in order
    branch,      ///< if (expressions[0]) body[0], and maybe else body[1]
    loop,        ///< for (body[1]; expressions[0]; body[2]) body[0]; `while` has only body[0]
    do_while,    ///< do body[0] while (expressions[0])
    iteration,   ///< for (variable.name : variable.type) body[0]
    leave,       ///< return, with at most one expression
  };

  Kind kind = Kind::block;
  std::vector<Expression> expressions;
  std::vector<Statement> body;
  std::optional<Variable> variable;
  int line = 0;
};

/// `int a, b;` is two declarations.
struct Declaration {
  enum class Kind {
    variable,
    type_name,
    function,       ///< `variable` holds the result type and the name
    priorities,     ///< chan priority
    instantiation,  ///< variable.name(parameters) = base(arguments)
    system,         ///< the system line
    before_update,  ///< `arguments` are the updates
    after_update,
  };

  Kind kind = Kind::variable;
  Variable variable;
  std::vector<Variable> parameters;
  Statement body;
  std::string base;
  std::vector<Expression> arguments;
  /// Channels (or the name "default") or templates, from the lowest priority to the highest.
  std::vector<std::vector<Expression>> levels;
};

struct Sync {
  Expression channel;
  bool sends = false;
};

struct Query {
  enum class Kind { invariantly, possibly, eventually, potentially_always, leads_to, sup, inf };

  Kind kind = Kind::invariantly;
  Expression predicate;  ///< the premise of `leads_to`; for sup and inf, `true` unless given
  std::vector<Expression> terms;  ///< the conclusion of `leads_to`; what sup and inf measure
};

// Each function parses the whole of `text`, and throws InputError naming `file` and the line.

/// Global, local or system declarations.
std::vector<Declaration> parse_declarations(const Text& text, const std::string& file);
std::vector<Variable> parse_parameters(const Text& text, const std::string& file);
std::vector<Variable> parse_select(const Text& text, const std::string& file);
/// A guard or an invariant; nothing if the text is blank.
std::optional<Expression> parse_condition(const Text& text, const std::string& file);
std::optional<Sync> parse_sync(const Text& text, const std::string& file);
std::vector<Expression> parse_update(const Text& text, const std::string& file);
/// Throws Unsupported for a statistical, game or strategy query.
Query parse_query(const Text& text, const std::string& file);

/// The input is valid UPPAAL, but outside the classic symbolic language. The message names the
/// feature.
class Unsupported : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace tandem::uppaal
