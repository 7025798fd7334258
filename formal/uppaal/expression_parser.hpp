// The half of the parser that reads expressions and types, which contain one another.
#pragma once

#include "formal/uppaal/syntax.hpp"
#include "formal/uppaal/token_cursor.hpp"

namespace tandem::uppaal {

class ExpressionParser : public TokenCursor {
 public:
  using TokenCursor::TokenCursor;

  Expression expression();
  /// One or more expressions with commas between them.
  std::vector<Expression> expressions();
  /// An operand with its indices, members and arguments.
  Expression postfixed();
  Expression initializer();
  Type type();
  /// "name : type".
  Variable binding();
  /// A name with its array sizes, to be declared as `type`.
  Variable declarator(const Type& type);

  Expression node(Expression::Kind kind, std::string_view text, std::vector<Expression> operands);
  Expression node(Expression::Kind kind, std::string_view text, Expression first);
  Expression node(Expression::Kind kind, std::string_view text, Expression first,
                  Expression second);

 private:
  Expression binary(int lowest_precedence);
  Expression prefixed();
  Expression primary();
  void type_body(Type& result);

  std::size_t copied_nodes_ = 0;
};

}  // namespace tandem::uppaal
