#include "continuous/spice/expansion.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "continuous/spice/card.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::spice {
namespace {

constexpr std::size_t max_netlist_depth = 100;
constexpr std::size_t max_included_files = 10'000;
constexpr std::size_t max_included_bytes = 256'000'000;
constexpr std::size_t max_circuit_elements = 1'000'000;

/// Takes a word, or a text in quotes, from the front of `line`.
std::string_view take_argument(std::string_view& line) {
  line = trim(line);
  const bool quoted = line.starts_with('"') || line.starts_with('\'');
  const std::size_t end = quoted ? line.find(line[0], 1) : line.find_first_of(" \t;");
  const std::string_view argument = line.substr(0, end).substr(quoted ? 1 : 0);
  line.remove_prefix(std::min(argument.size() + (quoted ? 2 : 0), line.size()));
  return argument;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

/// ngspice opens included files itself, and knows none of these forms.
void require_plain_text(const std::filesystem::path& file, bool reads_first_line) {
  std::string start(4096, ' ');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  const auto holds = [&](char c) { return start.find(c) != std::string::npos; };
  const char* form = holds('\0')                                             ? "UTF-16"
                     : holds('\r') && !holds('\n')                           ? "CR line ends"
                     : reads_first_line && start.starts_with("\xEF\xBB\xBF") ? "a byte-order mark"
                                                                             : nullptr;
  if (form != nullptr) {
    throw InputError({file}, std::string("ngspice cannot read an included file with ") + form +
                                 "; save it as plain UTF-8");
  }
}

class ExpansionCheck {
 public:
  /// Fills in `layout`, unless it is null.
  ExpansionCheck(const std::string& file, Layout* layout)
      : folder_(std::filesystem::path(file).parent_path()), top_{{file}}, layout_(layout) {}

  Directives check(const std::vector<std::string>& lines) {
    for (SourceLocation where = top_.where; const std::string& line : lines) {
      ++where.line;
      read_line(line, where);
    }
    end_instance();
    size_of(top_, 0);
    return std::move(directives_);
  }

 private:
  struct Subcircuit {
    SourceLocation where;
    std::string name;
    int definitions = 0;  ///< with several, which one an instance means depends on its scope
    std::size_t elements = 0;
    std::map<std::string, std::size_t> instances;
    bool is_open = false;
    std::optional<std::size_t> size;
  };

  struct Passage {
    std::string_view text;
    int line_before = 0;
  };

  struct Library {
    std::string text;
    std::map<std::string, Passage> sections;
  };

  Subcircuit& current() { return scopes_.empty() ? top_ : *scopes_.back(); }

  void read_line(std::string_view line, const SourceLocation& where) {
    line = trim(line);
    if (line.starts_with('+') && continued_ != nullptr) {
      append_words(line.substr(1), *continued_);
    } else if (line.starts_with('+') && in_control_ && !directives_.commands.empty()) {
      directives_.commands.back().text += " " + std::string(line.substr(1));
    } else if (line.starts_with("*#")) {
      add_command(line.substr(2), where);
    }
    if (line.empty() || line.find_first_of("*+;$") == 0) {
      return;
    }
    end_instance();
    continued_ = nullptr;
    if (line[0] == '.') {
      const std::string head = lower_case(take_argument(line));
      read_dot_card(head, line, where);
    } else if (in_control_) {
      add_command(line, where);
    } else if (line[0] == 'x' || line[0] == 'X') {
      append_words(line, *(continued_ = &instance_));
      last_instance_ = note_element(line, where);
    } else {
      ++current().elements;
      note_element(line, where);
    }
  }

  SourceLocation place_of(const SourceLocation& where) const {
    return {open_.empty() ? "" : where.file, where.line};
  }

  Layout::Element* note_element(std::string_view line, const SourceLocation& where) {
    if (layout_ == nullptr) {
      return nullptr;
    }
    noted_.spend(1, where);
    auto& elements = layout_->elements[current().name];
    return &elements.emplace(lower_case(take_argument(line)), Layout::Element{place_of(where)})
                ->second;
  }

  void add_command(std::string_view line, const SourceLocation& where) {
    commands_.spend(1, where);
    directives_.commands.push_back({std::string(trim(line)), where});
  }

  void read_dot_card(const std::string& head, std::string_view rest, const SourceLocation& where) {
    if (head.starts_with(".opt")) {
      append_words(rest, *(continued_ = &directives_.option_words));
    }
    in_control_ = head == ".control" || (in_control_ && head != ".endc");
    directives_.has_transient |= head == ".tran";
    const std::string_view name = take_argument(rest);
    const std::string section = lower_case(take_argument(rest));
    // In the modes for PSpice and LTspice, `.lib` with no section includes a whole file.
    if (head.starts_with(".inc") || head == ".lib") {
      include(head, name, head == ".lib" ? section : "", where);
    } else if (head == ".subckt") {
      definitions_.spend(1, where);
      const std::string own_name = lower_case(name.substr(0, name.find('(')));
      scopes_.push_back(&subcircuits_[own_name]);
      current().name = own_name;
      current().where = where;
      ++current().definitions;
    } else if (head == ".ends" && !scopes_.empty()) {
      scopes_.pop_back();
    }
  }

  void end_instance() {
    if (!instance_.empty()) {
      instances_.spend(1, current().where);
      ++current().instances[instance_[model_position(instance_)]];
      if (last_instance_ != nullptr) {
        last_instance_->subcircuit = instance_[model_position(instance_)];
      }
    }
    instance_.clear();
  }

  void include(const std::string& verb, std::string_view name, const std::string& section,
               const SourceLocation& where) {
    std::error_code missing;
    std::filesystem::path file = std::filesystem::canonical(folder_ / "." / name, missing);
    if (missing) {
      file = std::filesystem::canonical(std::filesystem::path(where.file).parent_path() / name,
                                        missing);
    }
    const bool is_found =
        !missing && !name.empty() && (verb != ".lib" || !section.empty() || is_regular_file(file));
    if (layout_ != nullptr) {
      layout_->inclusions.push_back(
          {place_of(where), verb, is_found ? file.string() : "", section});
    }
    if (!is_found) {
      return;
    }
    if (std::ranges::count(open_, std::pair(file, section)) > 0) {
      throw InputError(where, in_quotes(name) + " includes itself");
    }
    if (open_.size() == max_netlist_depth) {
      throw InputError(where, "files are included deeper than " + limit_text(max_netlist_depth));
    }
    files_.spend(1, where);
    const std::string whole = section.empty() ? load(file, true) : "";
    Passage passage = section.empty() ? Passage{whole} : library(file).sections[section];
    bytes_.spend(passage.text.size(), where);
    open_.emplace_back(file, section);
    for (SourceLocation inner{file, passage.line_before}; !passage.text.empty();) {
      ++inner.line;
      read_line(take_line(passage.text), inner);
    }
    open_.pop_back();
  }

  static std::string load(const std::filesystem::path& file, bool reads_first_line) {
    require_regular_file(file);
    require_plain_text(file, reads_first_line);
    return read_text(file, max_included_file_bytes);
  }

  /// A section runs from ".lib NAME" to ".endl".
  Library& library(const std::filesystem::path& file) {
    const auto [entry, is_new] = libraries_.try_emplace(file);
    Library& library = entry->second;
    if (!is_new) {
      return library;
    }
    library.text = load(file, false);
    bytes_.spend(library.text.size(), {file});
    Passage* open = nullptr;
    int number = 0;
    for (std::string_view rest = library.text; !rest.empty();) {
      std::string_view line = take_line(rest);
      ++number;
      const std::string head = lower_case(take_argument(line));
      if (head == ".lib" && open == nullptr) {
        definitions_.spend(1, {file, number});
        open = &(library.sections[lower_case(take_argument(line))] = {rest, number});
      } else if (head == ".endl" && open != nullptr) {
        std::exchange(open, nullptr)->text.remove_suffix(rest.size());
      }
    }
    return library;
  }

  std::size_t size_of(Subcircuit& circuit, std::size_t depth) {
    if (circuit.size) {
      return *circuit.size;
    }
    if (std::exchange(circuit.is_open, true)) {
      throw InputError(circuit.where, "this subcircuit contains itself");
    }
    if (depth > max_netlist_depth) {
      throw InputError(circuit.where,
                       "subcircuits are nested deeper than " + limit_text(max_netlist_depth));
    }
    std::size_t size = circuit.elements;
    for (const auto& [name, count] : circuit.instances) {
      const auto inner = subcircuits_.find(name);
      const bool known = inner != subcircuits_.end() && inner->second.definitions == 1;
      size += count * std::max<std::size_t>(known ? size_of(inner->second, depth + 1) : 0, 1);
    }
    Allowance("written out, the circuit has", max_circuit_elements, "elements")
        .spend(size, circuit.where);
    return *(circuit.size = size);
  }

  std::filesystem::path folder_;
  Subcircuit top_;
  Layout* layout_;
  Layout::Element* last_instance_ = nullptr;
  std::map<std::string, Subcircuit> subcircuits_;
  std::vector<Subcircuit*> scopes_;
  std::vector<std::string> instance_;              ///< the words so far of an X card
  std::vector<std::string>* continued_ = nullptr;  ///< where the words of a "+" line go
  bool in_control_ = false;
  Directives directives_;
  std::map<std::filesystem::path, Library> libraries_;
  std::vector<std::pair<std::filesystem::path, std::string>> open_;
  Allowance files_{"the netlist includes", max_included_files, "files"};
  Allowance bytes_{"the netlist includes", max_included_bytes, "bytes"};
  Allowance instances_{"the netlist has", max_circuit_elements, "instances"};
  Allowance noted_{"the netlist has", 4 * max_circuit_elements, "elements"};
  Allowance commands_{"the netlist has", max_circuit_elements, "commands"};
  Allowance definitions_{"the netlist has", max_circuit_elements, "subcircuits and sections"};
};

}  // namespace

Directives follow_expansion(const std::vector<std::string>& lines, const std::string& file) {
  return ExpansionCheck(file, nullptr).check(lines);
}

Layout find_layout(const std::vector<std::string>& lines, const std::string& file) {
  Layout layout;
  ExpansionCheck(file, &layout).check(lines);
  return layout;
}

std::vector<SourceLocation> Layout::find(const std::vector<std::string>& path,
                                         const SourceLocation& where) const {
  std::set<std::string> scopes{""};
  std::set<std::pair<std::string, int>> places;  // a file may be included twice
  for (const std::string& name : path) {
    std::vector<std::string> known;
    places.clear();
    for (const std::string& scope : std::exchange(scopes, {})) {
      const auto found = elements.find(scope);
      if (found == elements.end()) {
        continue;
      }
      for (const auto& [other, element] : found->second) {
        known.push_back(other);
        if (other == name) {
          places.emplace(element.place.file, element.place.line);
        }
        if (other == name && !element.subcircuit.empty()) {
          scopes.insert(element.subcircuit);
        }
      }
    }
    if (places.empty()) {
      throw InputError(where, std::string(&name == path.data() ? "the netlist" : "the subcircuit") +
                                  " has no element " + in_quotes(name) + suggestion(name, known));
    }
  }
  std::vector<SourceLocation> result;
  for (const auto& [file, line] : places) {
    result.push_back({file, line});
  }
  return result;
}

}  // namespace tandem::spice
