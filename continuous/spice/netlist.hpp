// A user's SPICE netlist, understood only as far as Tandem must change it: sources become inputs,
// parameters are overridden, and what asks for results is left out. The rest is for ngspice to
// judge.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "continuous/spice/expansion.hpp"

namespace tandem::spice {

/// Names are in lower case, as ngspice has them.
class Netlist {
 public:
  /// An independent voltage or current source outside all subcircuits.
  struct Source {
    std::string name;
    bool external = false;
    double dc = 0;
  };

  /// Throws InputError with `file` and the line.
  Netlist(std::string_view text, const std::string& file);

  const std::vector<Source>& sources() const { return sources_; }
  const std::vector<std::string>& parameter_names() const { return parameter_names_; }
  /// The names of the elements outside all subcircuits, and the words that may be their nodes.
  const std::vector<std::string>& element_names() const { return element_names_; }
  const std::vector<std::string>& node_candidates() const { return node_candidates_; }
  /// Whether other files add to it, so that those lists may be short.
  bool includes_files() const { return includes_files_; }

  const Directives& directives() const { return directives_; }
  /// Where the text after `.end` starts that is left out, if there is any.
  const std::optional<SourceLocation>& first_note() const { return first_note_; }

  void make_external(const std::string& source);
  /// The lines for ngspice, numbered as in the file, without `.end`.
  const std::vector<std::string>& lines() const { return lines_; }

 private:
  /// A line with its continuations.
  struct Card {
    std::size_t first = 0;
    std::size_t last = 0;
    std::vector<std::string> words;
    bool top_level = true;
    bool is_command = false;  ///< part of a .control block
  };

  void split(std::string_view text, const std::string& file);
  void classify(const std::string& file);
  void blank(const Card& card);
  void index_names();
  void index_element(const Card& card);

  std::vector<std::string> lines_;
  std::vector<Card> cards_;
  std::vector<Source> sources_;
  std::vector<std::string> parameter_names_;
  std::vector<std::string> element_names_;
  std::vector<std::string> node_candidates_;
  bool includes_files_ = false;
  std::optional<SourceLocation> first_note_;
  Directives directives_;
};

}  // namespace tandem::spice
