// A user's SPICE netlist, understood only as far as Tandem must change it: sources become inputs,
// parameters are overridden, and analyses give way to the run. The rest is for ngspice to judge.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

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

  /// From the `.tran` line.
  std::optional<double> max_step() const { return max_step_; }
  bool uses_initial_conditions() const { return uses_initial_conditions_; }
  /// The options that `.options` lines set to numbers.
  const std::map<std::string, double>& options() const { return options_; }

  void make_external(const std::string& source);
  /// The lines for ngspice, numbered as in the file, followed by `extra` and the end.
  std::vector<std::string> lines(const std::vector<std::string>& extra) const;

 private:
  /// A line with its continuations.
  struct Card {
    std::size_t first = 0;
    std::size_t last = 0;
    std::vector<std::string> words;
    bool top_level = true;
  };

  void split(std::string_view text, const std::string& file);
  void classify(const std::string& file);
  void read_transient(const Card& card);
  void read_options(const Card& card);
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
  bool uses_initial_conditions_ = false;
  std::optional<double> max_step_;
  std::map<std::string, double> options_;
};

/// Adds the words of a line, in lower case and without its comment. "=" is a word of its own.
/// Stops one past the most that a netlist may have.
void append_words(std::string_view line, std::vector<std::string>& words);

/// Reads "4.7k", "10uF" or "1meg".
std::optional<double> parse_number(std::string_view word);

}  // namespace tandem::spice
