// A place in the tokens of one text, with the steps and the errors that every parser needs.
#pragma once

#include <initializer_list>

#include "formal/uppaal/tokens.hpp"

namespace tandem::uppaal {

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices);

class TokenCursor {
 public:
  /// `source` must outlive the cursor.
  TokenCursor(const Text& source, std::string file);

  const Token& peek(std::size_t ahead = 0) const;
  const Token& previous() const { return tokens_[next_ == 0 ? 0 : next_ - 1]; }
  bool at(std::string_view text, std::size_t ahead = 0) const { return peek(ahead).text == text; }
  bool at_end() const { return peek().kind == Token::Kind::end; }
  bool at_type_keyword() const;
  void skip(std::size_t count = 1);
  bool accept(std::string_view text);
  void expect(std::string_view text);
  void expect_end();
  std::string identifier();

  [[noreturn]] void fail(const std::string& cause) const;
  [[noreturn]] void expected(const std::string& what) const;
  [[noreturn]] void refuse(const std::string& feature) const;

  /// Counts one level of nesting for as long as it lives.
  class Level {
   public:
    explicit Level(TokenCursor& cursor);
    Level(const Level&) = delete;
    Level& operator=(const Level&) = delete;
    ~Level() { --cursor_.depth_; }

   private:
    TokenCursor& cursor_;
  };

 private:
  std::string file_;
  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  int depth_ = 0;
};

}  // namespace tandem::uppaal
