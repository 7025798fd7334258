// A text of any length in blocks of whole lines, each as `decode_text` gives it.
#pragma once

#include <string>
#include <string_view>

#include "base/byte_source.hpp"

namespace tandem {

class TextBlocks {
 public:
  /// With `has_cells`, a line break inside a quoted cell ends no block.
  TextBlocks(ByteSource& source, bool has_cells) : source_(source), has_cells_(has_cells) {}

  /// Valid until the next call; empty at the end. Throws InputError, with no place.
  std::string_view next();
  /// How many lines came before the last block.
  int lines_before() const { return lines_before_; }

 private:
  std::size_t last_break() const;
  std::string_view decode_all();

  ByteSource& source_;
  bool has_cells_;
  bool has_begun_ = false;
  bool after_return_ = false;
  std::string pending_;
  std::string block_;
  int lines_before_ = 0;
};

}  // namespace tandem
