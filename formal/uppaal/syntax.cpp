#include "formal/uppaal/syntax.hpp"

#include "formal/uppaal/expression_parser.hpp"

namespace tandem::uppaal {
namespace {

class DeclarationParser : public ExpressionParser {
 public:
  using ExpressionParser::ExpressionParser;

  std::vector<Declaration> declarations() {
    std::vector<Declaration> result;
    while (!at_end()) {
      declaration(result);
    }
    return result;
  }

  std::vector<Variable> parameters() {
    std::vector<Variable> result;
    if (at_end() || at(")")) {
      return result;
    }
    // Before UPPAAL 4, "const a, b; int n" declared three parameters, and each was a constant or
    // a reference.
    bool old_form = false;
    do {
      const bool same_type =
          !result.empty() && !at_type_keyword() && !at("&", 1) && peek(1).kind != Token::Kind::word;
      const Type declared = same_type ? result.back().type : type();
      const bool reference = accept("&");
      result.push_back(declarator(declared));
      result.back().reference = reference;
      old_form |= same_type || (at(";") && peek(1).kind != Token::Kind::end);
    } while (accept(",") || (accept(";") && !at_end()));
    for (Variable& parameter : result) {
      parameter.reference |= old_form && !parameter.type.constant;
    }
    return result;
  }

 private:
  void declaration(std::vector<Declaration>& out) {
    Declaration result{.variable = {.line = peek().line}};
    if (accept(";") || skip_annotation()) {
      return;
    }
    refuse_extensions();
    if (at("chan") && at("priority", 1)) {
      skip(2);
      result.kind = Declaration::Kind::priorities;
      result.levels = levels();
    } else if (accept("system")) {
      result.kind = Declaration::Kind::system;
      result.levels = levels();
    } else if ((at("before_update") || at("after_update")) && at("{", 1)) {
      result.kind =
          at("before_update") ? Declaration::Kind::before_update : Declaration::Kind::after_update;
      skip(2);
      result.arguments = expressions();
      expect("}");
    } else if (!at_type_keyword() && (at("=", 1) || at(":=", 1) || at("(", 1))) {
      instantiation(result);
    } else {
      const bool names_type = accept("typedef");
      const Type declared = type();
      if (names_type || !at("(", 1)) {
        for (Variable& variable : variables(declared)) {
          out.push_back({names_type ? Declaration::Kind::type_name : Declaration::Kind::variable,
                         std::move(variable)});
        }
        return;
      }
      result.kind = Declaration::Kind::function;
      result.variable = declarator(declared);
      expect("(");
      result.parameters = parameters();
      expect(")");
      result.body = block();
    }
    out.push_back(std::move(result));
  }

  void refuse_extensions() const {
    if (at("import") && peek(1).kind == Token::Kind::string) {
      refuse("external functions (import)");
    }
    if (at("dynamic") && at("(", 2)) {
      refuse("dynamic processes");
    }
    if (at("process") && peek(1).kind == Token::Kind::word && (at("(", 2) || at("{", 2))) {
      refuse("outside an .xta file, templates in the textual form");
    }
  }

  /// Progress measures, Gantt charts and I/O declarations do not change what a model does.
  bool skip_annotation() {
    const std::size_t brace = at("IO") ? 2 : 1;
    if (!(at("progress") || at("gantt") || at("IO")) || !at("{", brace)) {
      return false;
    }
    skip(brace + 1);
    while (!at_end() && !at("}")) {
      skip();
    }
    expect("}");
    return true;
  }

  std::vector<std::vector<Expression>> levels() {
    std::vector<std::vector<Expression>> result;
    do {
      result.emplace_back();
      do {
        result.back().push_back(postfixed());
      } while (accept(","));
    } while (accept("<"));
    expect(";");
    return result;
  }

  void instantiation(Declaration& result) {
    result.kind = Declaration::Kind::instantiation;
    result.variable.name = identifier();
    if (accept("(")) {
      result.parameters = parameters();
      expect(")");
    }
    if (!accept(":=")) {
      expect("=");
    }
    result.base = identifier();
    expect("(");
    if (!at(")")) {
      result.arguments = expressions();
    }
    expect(")");
    expect(";");
  }

  std::vector<Variable> variables(const Type& declared) {
    std::vector<Variable> result;
    do {
      result.push_back(declarator(declared));
      if (accept("=") || accept(":=") || (declared.constant && !at(",") && !at(";"))) {
        result.back().initializer = initializer();
      }
    } while (accept(","));
    expect(";");
    return result;
  }

  bool at_local_declaration() const {
    const bool two_names = peek().kind == Token::Kind::word && peek(1).kind == Token::Kind::word &&
                           !at("return") && !at("do") && !at("not") && !at("spawn") &&
                           !at("and", 1) && !at("or", 1) && !at("imply", 1);
    return two_names || at_type_keyword() || at("typedef");
  }

  Statement block() {
    Statement result{.line = peek().line};
    expect("{");
    while (!accept("}")) {
      if (!at_local_declaration()) {
        result.body.push_back(statement());
        continue;
      }
      const auto kind = accept("typedef") ? Statement::Kind::type_name : Statement::Kind::variable;
      for (Variable& variable : variables(type())) {
        const int line = variable.line;
        result.body.push_back({.kind = kind, .variable = std::move(variable), .line = line});
      }
    }
    return result;
  }

  void parenthesized_condition(Statement& result) {
    expect("(");
    result.expressions.push_back(expression());
    expect(")");
  }

  /// Expressions, or none, up to and including `end`.
  Statement expression_statement(std::string_view end) {
    Statement result{.line = peek().line};
    if (!at(end)) {
      result.kind = Statement::Kind::expression;
      result.expressions = expressions();
    }
    expect(end);
    return result;
  }

  void for_statement(Statement& result) {
    expect("(");
    if (at(":", 1)) {
      result.kind = Statement::Kind::iteration;
      result.variable = binding();
      expect(")");
      result.body.push_back(statement());
      return;
    }
    result.kind = Statement::Kind::loop;
    Statement first = expression_statement(";");
    result.expressions.push_back(at(";") ? Expression{.kind = Expression::Kind::boolean, .value = 1}
                                         : expression());
    expect(";");
    Statement step = expression_statement(")");
    result.body.push_back(statement());
    result.body.push_back(std::move(first));
    result.body.push_back(std::move(step));
  }

  Statement statement() {
    const Level level(*this);
    Statement result{.line = peek().line};
    if (at("{")) {
      return block();
    }
    if (accept("if")) {
      result.kind = Statement::Kind::branch;
      parenthesized_condition(result);
      result.body.push_back(statement());
      if (accept("else")) {
        result.body.push_back(statement());
      }
    } else if (accept("while")) {
      result.kind = Statement::Kind::loop;
      parenthesized_condition(result);
      result.body.push_back(statement());
    } else if (accept("do")) {
      result.kind = Statement::Kind::do_while;
      result.body.push_back(statement());
      expect("while");
      parenthesized_condition(result);
      expect(";");
    } else if (accept("for")) {
      for_statement(result);
    } else if (accept("return")) {
      result.kind = Statement::Kind::leave;
      if (!at(";")) {
        result.expressions.push_back(expression());
      }
      expect(";");
    } else {
      return expression_statement(";");
    }
    return result;
  }
};

void refuse_other_queries(const ExpressionParser& parser) {
  const bool bounded = parser.at("[", 1) && !parser.at("]", 2);
  if (parser.at("Pr") || (parser.at("E") && bounded) ||
      (parser.at("simulate") && (bounded || parser.peek(1).kind == Token::Kind::integer))) {
    parser.refuse("statistical queries (" + std::string(parser.peek().text) + ")");
  }
  if (parser.at("control_t") || parser.at("{") || (parser.at("control") && parser.at(":", 1)) ||
      (parser.at("control", 3) && parser.at(":", 4))) {
    parser.refuse("game queries (control)");
  }
  for (const char* word :
       {"strategy", "saveStrategy", "loadStrategy", "minE", "maxE", "minPr", "maxPr"}) {
    if (parser.at(word) && (parser.at("(", 1) || parser.at("[", 1) || parser.at("=", 2))) {
      parser.refuse(std::string("strategy queries (") + word + ")");
    }
  }
  for (const char* word : {"bounds", "sat", "refinement", "consistency", "specification"}) {
    if (parser.at(word) && (parser.at(":", 1) || parser.at("{", 1))) {
      parser.refuse(in_quotes(word) + " queries");
    }
  }
}

}  // namespace

std::vector<Declaration> parse_declarations(const Text& text, const std::string& file) {
  return DeclarationParser(text, file).declarations();
}

std::vector<Variable> parse_parameters(const Text& text, const std::string& file) {
  DeclarationParser parser(text, file);
  std::vector<Variable> result = parser.parameters();
  parser.expect_end();
  return result;
}

std::vector<Variable> parse_select(const Text& text, const std::string& file) {
  ExpressionParser parser(text, file);
  std::vector<Variable> result;
  while (!parser.at_end() && (result.empty() || parser.accept(","))) {
    result.push_back(parser.binding());
  }
  parser.expect_end();
  return result;
}

std::optional<Expression> parse_condition(const Text& text, const std::string& file) {
  ExpressionParser parser(text, file);
  if (parser.at_end()) {
    return std::nullopt;
  }
  Expression result = parser.expression();
  while (parser.accept(",")) {  // a conjunction, as written before UPPAAL 4
    result = parser.node(Expression::Kind::binary, "&&", std::move(result), parser.expression());
  }
  parser.expect_end();
  return result;
}

std::optional<Sync> parse_sync(const Text& text, const std::string& file) {
  ExpressionParser parser(text, file);
  if (parser.at_end()) {
    return std::nullopt;
  }
  Sync result{.channel = parser.postfixed(), .sends = parser.accept("!")};
  if (!result.sends && !parser.accept("?")) {
    parser.expected("'!' or '?' after the channel (CSP-style synchronization is not supported)");
  }
  parser.expect_end();
  return result;
}

std::vector<Expression> parse_update(const Text& text, const std::string& file) {
  ExpressionParser parser(text, file);
  std::vector<Expression> result;
  if (!parser.at_end()) {
    result = parser.expressions();
  }
  parser.expect_end();
  return result;
}

Query parse_query(const Text& text, const std::string& file) {
  ExpressionParser parser(text, file);
  refuse_other_queries(parser);
  Query result;
  const bool box = parser.at("[", 1) && parser.at("]", 2);
  const bool diamond = parser.at("<", 1) && parser.at(">", 2);
  if ((parser.at("A") || parser.at("E")) && (box || diamond)) {
    result.kind = parser.at("A") ? (box ? Query::Kind::invariantly : Query::Kind::eventually)
                                 : (box ? Query::Kind::potentially_always : Query::Kind::possibly);
    parser.skip(3);
    result.predicate = parser.expression();
  } else if ((parser.at("sup") || parser.at("inf")) && (parser.at(":", 1) || parser.at("{", 1))) {
    result.kind = parser.at("sup") ? Query::Kind::sup : Query::Kind::inf;
    result.predicate = {.kind = Expression::Kind::boolean, .value = 1};
    parser.skip();
    if (parser.accept("{")) {
      result.predicate = parser.expression();
      parser.expect("}");
    }
    parser.expect(":");
    result.terms = parser.expressions();
  } else {
    result.kind = Query::Kind::leads_to;
    result.predicate = parser.expression();
    if (!parser.accept("-->")) {
      parser.expected("'-->', or a query that starts with A[], E<>, A<>, E[], sup or inf");
    }
    result.terms.push_back(parser.expression());
  }
  if (parser.at("under")) {
    parser.refuse("queries under a strategy");
  }
  parser.expect_end();
  return result;
}

}  // namespace tandem::uppaal
