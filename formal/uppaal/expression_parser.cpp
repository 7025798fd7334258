#include "formal/uppaal/expression_parser.hpp"

#include <algorithm>
#include <charconv>

#include "model/expression/allowance.hpp"

namespace tandem::uppaal {
namespace {

using ExpressionKind = Expression::Kind;

/// Higher binds tighter; 0 if `symbol` is no binary operator.
int binary_precedence(std::string_view symbol) {
  static const std::vector<std::vector<std::string_view>> levels = {{"||", "or", "imply", "xor"},
                                                                    {"&&", "and"},
                                                                    {"|"},
                                                                    {"^"},
                                                                    {"&"},
                                                                    {"==", "!="},
                                                                    {"<", "<=", ">", ">="},
                                                                    {"<?", ">?"},
                                                                    {"<<", ">>"},
                                                                    {"+", "-"},
                                                                    {"*", "/", "%"},
                                                                    {"**"}};
  for (std::size_t level = 0; level < levels.size(); ++level) {
    if (std::ranges::find(levels[level], symbol) != levels[level].end()) {
      return static_cast<int>(level) + 1;
    }
  }
  return 0;
}

constexpr std::size_t max_copied_nodes = 1'000'000;

/// The number of nodes in a piece of the tree, and its height.
struct Extent {
  std::size_t nodes = 1;
  int height = 1;

  void add(const Extent& child) {
    nodes += child.nodes;
    height = std::max(height, child.height + 1);
  }
};

Extent extent_of(const Type& type);

Extent extent_of(const Expression& expression) {
  Extent result;
  for (const Expression& operand : expression.operands) {
    result.add(extent_of(operand));
  }
  for (const Type& domain : expression.domain) {
    result.add(extent_of(domain));
  }
  return result;
}

Extent extent_of(const Type& type) {
  Extent result;
  for (const Expression& bound : type.bounds) {
    result.add(extent_of(bound));
  }
  for (const Variable& field : type.fields) {
    result.add(extent_of(field.type));
    for (const Expression& size : field.dimensions) {
      result.add(extent_of(size));
    }
  }
  return result;
}

}  // namespace

Expression ExpressionParser::node(ExpressionKind kind, std::string_view text,
                                  std::vector<Expression> operands) {
  Expression result{.kind = kind, .text = std::string(text), .operands = std::move(operands)};
  result.line = result.operands.empty() ? previous().line : result.operands.front().line;
  for (const Expression& operand : result.operands) {
    result.height = std::max(result.height, operand.height + 1);
  }
  if (result.height > max_expression_height) {
    fail("this expression chains more than " + limit_text(max_expression_height) + " operators");
  }
  return result;
}

Expression ExpressionParser::node(ExpressionKind kind, std::string_view text, Expression first) {
  std::vector<Expression> operands;
  operands.push_back(std::move(first));
  return node(kind, text, std::move(operands));
}

Expression ExpressionParser::node(ExpressionKind kind, std::string_view text, Expression first,
                                  Expression second) {
  std::vector<Expression> operands;
  operands.push_back(std::move(first));
  operands.push_back(std::move(second));
  return node(kind, text, std::move(operands));
}

Expression ExpressionParser::expression() {
  const Level level(*this);
  Expression left = binary(1);
  if (accept("?")) {
    std::vector<Expression> operands;
    operands.push_back(std::move(left));
    operands.push_back(expression());
    expect(":");
    operands.push_back(expression());
    return node(ExpressionKind::choice, "", std::move(operands));
  }
  const std::string_view symbol = peek().text;
  if (is_one_of(symbol,
                {"=", ":=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="})) {
    skip();
    return node(ExpressionKind::assignment, symbol == ":=" ? "=" : symbol, std::move(left),
                expression());
  }
  return left;
}

std::vector<Expression> ExpressionParser::expressions() {
  std::vector<Expression> result;
  do {
    result.push_back(expression());
  } while (accept(","));
  return result;
}

Expression ExpressionParser::binary(int lowest_precedence) {
  Expression left = prefixed();
  while (binary_precedence(peek().text) >= lowest_precedence) {
    std::string_view symbol = peek().text;
    skip();
    Expression right = binary(binary_precedence(symbol) + 1);
    symbol = symbol == "and" ? "&&" : symbol == "or" ? "||" : symbol;
    left = node(ExpressionKind::binary, symbol, std::move(left), std::move(right));
  }
  return left;
}

Expression ExpressionParser::prefixed() {
  const std::string_view symbol = peek().text;
  if (is_one_of(symbol, {"!", "not", "-", "+", "~", "++", "--"})) {
    const Level level(*this);
    skip();
    return node(ExpressionKind::prefix, symbol == "not" ? "!" : symbol, prefixed());
  }
  if (is_one_of(symbol, {"forall", "exists", "sum"}) && at("(", 1) && at(":", 3)) {
    const Level level(*this);
    skip(2);
    Variable bound = binding();
    expect(")");
    const ExpressionKind kind = symbol == "forall"   ? ExpressionKind::forall
                                : symbol == "exists" ? ExpressionKind::exists
                                                     : ExpressionKind::sum;
    Expression body = expression();
    body.height = std::max(body.height, extent_of(bound.type).height);
    Expression result = node(kind, bound.name, std::move(body));
    result.domain.push_back(std::move(bound.type));
    return result;
  }
  return postfixed();
}

Expression ExpressionParser::postfixed() {
  Expression result = primary();
  while (true) {
    const std::string_view symbol = peek().text;
    if (accept("[")) {
      result = node(ExpressionKind::index, "", std::move(result), expression());
      expect("]");
    } else if (accept(".")) {
      result = node(ExpressionKind::member, identifier(), std::move(result));
    } else if (accept("++") || accept("--") || accept("'")) {
      result = node(ExpressionKind::postfix, symbol, std::move(result));
    } else if (at("(") &&
               (result.kind == ExpressionKind::name || result.kind == ExpressionKind::member)) {
      skip();
      std::vector<Expression> arguments = at(")") ? std::vector<Expression>() : expressions();
      expect(")");
      if (result.kind == ExpressionKind::name) {
        result = node(ExpressionKind::call, result.text, std::move(arguments));
      } else {
        arguments.insert(arguments.begin(), std::move(result.operands[0]));
        result = node(ExpressionKind::member_call, result.text, std::move(arguments));
      }
    } else {
      return result;
    }
  }
}

Expression ExpressionParser::primary() {
  const Token token = peek();
  Expression result{.line = token.line};
  if (accept("(")) {
    result = expression();
    expect(")");
  } else if (token.kind == Token::Kind::integer) {
    const auto read = std::from_chars(token.text.begin(), token.text.end(), result.value);
    if (read.ec != std::errc() || result.value > std::int64_t{1} << 31) {
      fail("the number " + in_quotes(token.text) + " does not fit 32 bits");
    }
    skip();
  } else if (token.kind == Token::Kind::real || token.kind == Token::Kind::string) {
    result.kind = token.kind == Token::Kind::real ? ExpressionKind::real : ExpressionKind::string;
    result.text = token.text;
    skip();
  } else if (accept("true") || accept("false")) {
    result.kind = ExpressionKind::boolean;
    result.value = token.text == "true" ? 1 : 0;
  } else if (token.kind != Token::Kind::word) {
    expected("an expression");
  } else if (at("spawn") && peek(1).kind == Token::Kind::word && at("(", 2)) {
    refuse("dynamic processes (spawn)");
  } else {
    result.kind = ExpressionKind::name;
    result.text = identifier();
  }
  return result;
}

Expression ExpressionParser::initializer() {
  if (!accept("{")) {
    return expression();
  }
  const Level level(*this);
  std::vector<Expression> items;
  do {
    items.push_back(initializer());
  } while (accept(",") && !at("}"));
  expect("}");
  return node(ExpressionKind::list, "", std::move(items));
}

Type ExpressionParser::type() {
  const Level level(*this);
  Type result{.line = peek().line};
  while (true) {
    bool* const flag = at("const")                      ? &result.constant
                       : at("meta")                     ? &result.meta
                       : at("urgent")                   ? &result.urgent
                       : at("broadcast")                ? &result.broadcast
                       : at("hybrid") && at("clock", 1) ? &result.hybrid
                                                        : nullptr;
    if (flag == nullptr) {
      break;
    }
    *flag = true;
    skip();
  }
  // Before UPPAAL 4, a constant was declared without "int".
  const bool implicit_int =
      result.constant && !at_type_keyword() && !at("&", 1) && peek(1).kind != Token::Kind::word;
  if (!implicit_int) {
    type_body(result);
  }
  return result;
}

void ExpressionParser::type_body(Type& result) {
  if (accept("int")) {
    if (accept("[")) {
      result.bounds.push_back(expression());
      expect(",");
      result.bounds.push_back(expression());
      expect("]");
    }
  } else if (accept("scalar")) {
    result.kind = Type::Kind::scalar;
    expect("[");
    result.bounds.push_back(expression());
    expect("]");
  } else if (accept("struct")) {
    result.kind = Type::Kind::record;
    expect("{");
    do {
      const Type field = type();
      do {
        result.fields.push_back(declarator(field));
      } while (accept(","));
      expect(";");
    } while (!accept("}"));
  } else if (at_type_keyword() || at("string")) {
    result.kind = at("bool")     ? Type::Kind::boolean
                  : at("clock")  ? Type::Kind::clock
                  : at("chan")   ? Type::Kind::channel
                  : at("void")   ? Type::Kind::none
                  : at("double") ? Type::Kind::real
                                 : Type::Kind::string;
    skip();
  } else if (peek().kind == Token::Kind::word) {
    result.kind = Type::Kind::named;
    result.name = identifier();
  } else {
    expected("a type");
  }
}

Variable ExpressionParser::binding() {
  Variable result{.line = peek().line};
  result.name = identifier();
  expect(":");
  result.type = type();
  return result;
}

Variable ExpressionParser::declarator(const Type& declared) {
  // Each of "a, b" gets a copy of the type, which in nested structs would grow exponentially.
  copied_nodes_ += extent_of(declared).nodes;
  if (copied_nodes_ > max_copied_nodes) {
    fail("the types of these declarations have more than " + limit_text(max_copied_nodes) +
         " parts; name them with typedef");
  }
  Variable result{.type = declared, .line = peek().line};
  result.name = identifier();
  while (accept("[")) {
    if (result.dimensions.size() == max_nesting) {
      expected("at most " + std::to_string(max_nesting) + " dimensions");
    }
    if (at_type_keyword()) {
      result.dimensions.push_back({.kind = ExpressionKind::type, .line = peek().line});
      result.dimensions.back().domain.push_back(type());
    } else {
      result.dimensions.push_back(expression());
    }
    expect("]");
  }
  return result;
}

}  // namespace tandem::uppaal
