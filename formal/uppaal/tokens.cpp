#include "formal/uppaal/tokens.hpp"

#include <algorithm>

#include "model/expression/allowance.hpp"

namespace tandem::uppaal {
namespace {

constexpr std::size_t max_tokens = 2'000'000;

bool is_decimal_digit(char c) {
  return c >= '0' && c <= '9';
}

bool is_word_start(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

std::size_t digits_end(std::string_view text, std::size_t at) {
  while (at < text.size() && is_decimal_digit(text[at])) {
    ++at;
  }
  return at;
}

Token number_token(std::string_view text) {
  const std::size_t whole = digits_end(text, 0);
  std::size_t end = whole;
  if (end + 1 < text.size() && text[end] == '.' && is_decimal_digit(text[end + 1])) {
    end = digits_end(text, end + 1);
  }
  if (end + 1 < text.size() && (text[end] == 'e' || text[end] == 'E')) {
    const std::size_t first = end + (text[end + 1] == '-' || text[end + 1] == '+' ? 2 : 1);
    end = digits_end(text, first) > first ? digits_end(text, first) : end;
  }
  return {end == whole ? Token::Kind::integer : Token::Kind::real, text.substr(0, end)};
}

/// The token at the start of `text`, or `end` if none starts there.
Token first_token(std::string_view text) {
  if (is_decimal_digit(text[0])) {
    return number_token(text);
  }
  if (is_word_start(text[0])) {
    const auto end = std::ranges::find_if_not(text, [](char c) {
      return is_word_start(c) || is_decimal_digit(c) || c == '$' || c == '#';
    });
    return {Token::Kind::word, {text.begin(), end}};
  }
  if (const std::size_t close = text[0] == '"' ? text.find('"', 1) : text.npos;
      close != text.npos) {
    return {Token::Kind::string, text.substr(0, close + 1)};
  }
  for (const std::string_view symbol :
       {"-->", "<<=", ">>=", "<=", ">=", "==", "!=", "&&", "||", "++", "--", "<<", ">>",
        "<?",  ">?",  ":=",  "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "**"}) {
    if (text.starts_with(symbol)) {
      return {Token::Kind::symbol, text.substr(0, symbol.size())};
    }
  }
  if (std::string_view("+-*/%&|^~!?:;,.()[]{}<>='#").find(text[0]) != text.npos) {
    return {Token::Kind::symbol, text.substr(0, 1)};
  }
  return {};
}

}  // namespace

void for_each_token(const Text& source, const std::string& file,
                    const std::function<void(const Token&)>& take) {
  std::string_view rest = source.text;
  int line = source.line;
  while (!rest.empty()) {
    std::size_t length = 1;
    if (rest.starts_with("//")) {
      length = std::min(rest.find('\n'), rest.size());
    } else if (rest.starts_with("/*")) {
      length = rest.find("*/", 2);
      if (length == rest.npos) {
        throw InputError({file, line}, "this comment is never closed");
      }
      length += 2;
    } else if (rest.starts_with("\u00a0")) {
      length = 2;
    } else if (std::string_view(" \t\n\r\f\v\\").find(rest[0]) == rest.npos) {
      Token token = first_token(rest);
      if (token.kind == Token::Kind::end) {
        const std::string_view stray = rest.substr(0, rest.find_first_of(" \n"));
        throw InputError({file, line}, "unexpected character at " + in_quotes(stray));
      }
      token.line = line;
      length = token.text.size();
      take(token);
    }
    if (line > 0) {
      line += static_cast<int>(std::ranges::count(rest.substr(0, length), '\n'));
    }
    rest.remove_prefix(length);
  }
}

std::vector<Token> tokenize(const Text& source, const std::string& file) {
  std::vector<Token> tokens;
  for_each_token(source, file, [&](const Token& token) {
    if (tokens.size() == max_tokens) {
      throw InputError({file, token.line},
                       "this text has more than " + limit_text(max_tokens) + " tokens");
    }
    tokens.push_back(token);
  });
  tokens.push_back({.line = tokens.empty() ? source.line : tokens.back().line});
  return tokens;
}

}  // namespace tandem::uppaal
