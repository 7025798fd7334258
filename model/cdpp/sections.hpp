// The syntax that CD++'s .ma and DEVS-graph files share: [sections] of `key : words` lines, with
// `%` comments. CD++ does not tell upper from lower case.
#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "model/expression/allowance.hpp"

namespace tandem::cdpp {

struct Line {
  std::string key;  ///< in lower case
  std::string text;
  SourceLocation where;

  std::vector<std::string> words() const;
};

struct Section {
  std::string name;  ///< in lower case
  std::vector<Line> lines;
  SourceLocation where;

  const Line* find(std::string_view key) const;
  std::size_t characters() const;
};

/// Counts the file in `characters`. Throws InputError.
std::vector<Section> read_sections(const std::filesystem::path& file, Allowance& characters);

/// The names that a section declares, each with a spelling that a system file allows.
class Names {
 public:
  /// `what` is for messages: "input".
  explicit Names(std::string what) : what_(std::move(what)) {}

  /// Declares the words of the lines with that key.
  void declare(const Section& section, std::string_view key);
  const std::string& declare(const std::string& word);
  const std::string* find(const std::string& word) const;
  /// Throws InputError if the word is not declared.
  const std::string& at(const std::string& word, const SourceLocation& where) const;
  const std::vector<std::string>& all() const { return all_; }
  std::string toml_list() const;

 private:
  std::string what_;
  std::map<std::string, std::string> spellings_;
  std::vector<std::string> all_;
  std::set<std::string> taken_;
};

/// A model as the keys of a component, and the ports that links can name.
struct ImportedModel {
  Names inputs{"input"};
  Names outputs{"output"};
  std::string text;
};

}  // namespace tandem::cdpp
