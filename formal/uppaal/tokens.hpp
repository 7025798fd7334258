// Splits UPPAAL source into tokens, for the parser.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "formal/uppaal/document.hpp"

namespace tandem::uppaal {

struct Token {
  enum class Kind { word, integer, real, string, symbol, end };

  Kind kind = Kind::end;
  std::string_view text;  ///< points into the source
  int line = 0;
};

/// Throws InputError for a stray character or an open comment.
void for_each_token(const Text& source, const std::string& file,
                    const std::function<void(const Token&)>& take);

/// The tokens of `source`, then one `end`. Throws likewise, and if they are too many.
std::vector<Token> tokenize(const Text& source, const std::string& file);

}  // namespace tandem::uppaal
