#include "formal/uppaal/token_cursor.hpp"

#include <algorithm>

#include "formal/uppaal/syntax.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::uppaal {
namespace {

bool is_reserved(std::string_view word) {
  return is_one_of(word, {"and", "or", "not", "imply", "true", "false", "for", "forall", "exists",
                          "while", "do", "if", "else", "return", "typedef", "system"});
}

}  // namespace

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::ranges::find(choices, text) != choices.end();
}

TokenCursor::TokenCursor(const Text& source, std::string file)
    : file_(std::move(file)), tokens_(tokenize(source, file_)) {}

TokenCursor::Level::Level(TokenCursor& cursor) : cursor_(cursor) {
  if (++cursor_.depth_ > max_nesting) {
    cursor.fail("this is nested deeper than " + limit_text(max_nesting));
  }
}

const Token& TokenCursor::peek(std::size_t ahead) const {
  return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

void TokenCursor::skip(std::size_t count) {
  next_ = std::min(next_ + count, tokens_.size() - 1);
}

bool TokenCursor::accept(std::string_view text) {
  const bool found = at(text);
  skip(found ? 1 : 0);
  return found;
}

void TokenCursor::expect(std::string_view text) {
  if (!accept(text)) {
    expected(in_quotes(text));
  }
}

void TokenCursor::expect_end() {
  if (!at_end()) {
    expected("nothing more");
  }
}

void TokenCursor::fail(const std::string& cause) const {
  throw InputError({file_, peek().line}, cause);
}

void TokenCursor::expected(const std::string& what) const {
  fail("expected " + what + ", but found " + (at_end() ? "the end" : in_quotes(peek().text)));
}

void TokenCursor::refuse(const std::string& feature) const {
  throw Unsupported({file_, peek().line}, feature + " are not supported");
}

bool TokenCursor::at_type_keyword() const {
  return is_one_of(peek().text, {"int", "bool", "clock", "chan", "scalar", "struct", "void",
                                 "double", "const", "meta", "urgent", "broadcast"}) ||
         (at("hybrid") && at("clock", 1));
}

std::string TokenCursor::identifier() {
  if (peek().kind != Token::Kind::word || is_reserved(peek().text) || at_type_keyword()) {
    expected("a name");
  }
  std::string name(peek().text);
  skip();
  return name;
}

}  // namespace tandem::uppaal
