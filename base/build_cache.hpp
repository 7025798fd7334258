// A store of build products, found again by the content of all that went into them. Any number of
// processes may use it at once.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace tandem {

struct Recipe {
  /// All that decides the product besides the files that `make` reads: tools, flags, text.
  std::vector<std::string> key;
  /// Where relative paths start. It is no part of the key, so a copy of a folder finds the
  /// products of the original.
  std::filesystem::path folder;
  /// Fills the empty folder that it is given, and returns the files that it read, or
  /// would have read had they existed.
  std::function<std::vector<std::filesystem::path>(const std::filesystem::path&)> make;
};

/// The folder that holds the recipe's product, made now if need be. It never changes afterwards,
/// and its path differs for different content. The store is $TANDEM_CACHE, or else
/// $XDG_CACHE_HOME/tandem or ~/.cache/tandem.
std::filesystem::path cached(const Recipe& recipe);

/// The bytes of a file; none if it cannot be read.
std::string file_bytes(const std::filesystem::path& file);

/// Changes whenever the file does; empty if there is no such file.
std::string file_stamp(const std::filesystem::path& file);

}  // namespace tandem
