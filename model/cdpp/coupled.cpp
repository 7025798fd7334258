#include "model/cdpp/coupled.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "model/cdpp/graph.hpp"
#include "model/machine/machine.hpp"

namespace tandem::cdpp {
namespace {

constexpr std::size_t max_coupling_depth = 40;
constexpr std::size_t max_imported_characters = 8'000'000;

/// CD++ grew up on file systems that ignore case and separate folders with backslashes.
std::filesystem::path source_file(const Line& line) {
  std::string name = line.text;
  std::ranges::replace(name, '\\', '/');
  const std::filesystem::path file = std::filesystem::path(line.where.file).parent_path() / name;
  std::error_code error;
  if (std::filesystem::exists(file, error)) {
    return file;
  }
  for (const auto& entry : std::filesystem::directory_iterator(file.parent_path() / ".", error)) {
    if (lower_case(entry.path().filename().native()) == lower_case(file.filename().native())) {
      return entry.path();
    }
  }
  throw InputError(line.where, "cannot find the DEVS graph " + in_quotes(line.text));
}

class ModelImporter {
 public:
  ModelImporter(const std::filesystem::path& file, std::vector<std::string>& warnings)
      : file_(file), warnings_(warnings) {
    for (Section& section : read_sections(file, characters_)) {
      const auto [entry, added] = sections_.try_emplace(section.name, section);
      if (!added) {
        std::ranges::move(section.lines, std::back_inserter(entry->second.lines));
      }
    }
  }

  ImportedModel run() {
    if (!sections_.contains("top")) {
      throw InputError({file_.string()}, "a CD++ model file needs a [top] section");
    }
    survey(sections_.at("top"));
    if (!refusals_.empty()) {
      throw InputError(first_refusal_, fmt::format("only DEVS graphs can be imported, and {}",
                                                   fmt::join(refusals_, ", ")));
    }
    return coupled(sections_.at("top"), "component.top");
  }

 private:
  struct Part {
    std::string name;
    std::string type;  ///< after '@'; empty for a coupled model
    const Section* section = nullptr;
    SourceLocation where;

    bool is_graph() const {
      return section != nullptr &&
             (section->find("source") != nullptr || section->find("state") != nullptr);
    }
  };

  std::vector<Part> parts_of(const Section& model) const {
    std::vector<Part> parts;
    for (const Line& line : model.lines) {
      for (const std::string& word :
           line.key == "components" ? line.words() : std::vector<std::string>{}) {
        const std::size_t at = word.find('@');
        const auto section = sections_.find(lower_case(word.substr(0, at)));
        parts.push_back({word.substr(0, at), at == std::string::npos ? "" : word.substr(at + 1),
                         section == sections_.end() ? nullptr : &section->second, line.where});
      }
    }
    return parts;
  }

  void refuse(const SourceLocation& where, const std::string& cause) {
    first_refusal_ = refusals_.empty() ? where : first_refusal_;
    if (std::ranges::count(refusals_, cause) == 0) {
      refusals_.push_back(cause);
    }
  }

  /// Finds all that cannot be imported, so that one error can name it.
  void survey(const Section& model) {
    if (const Line* type = model.find("type");
        type != nullptr && lower_case(type->text) != "coupled") {
      refuse(type->where, in_quotes(model.name) + " is a Cell-DEVS model");
      return;
    }
    if (!open_.insert(model.name).second) {
      throw InputError(model.where, in_quotes(model.name) + " contains itself");
    }
    if (open_.size() > max_coupling_depth) {
      throw InputError(model.where, fmt::format("models are nested deeper than the limit of {}",
                                                max_coupling_depth));
    }
    for (const Part& part : parts_of(model)) {
      models_.spend(1, part.where);
      characters_.spend(part.section != nullptr ? part.section->characters() : 0, part.where);
      if (part.is_graph()) {
        continue;
      }
      if (part.type.empty() && part.section != nullptr) {
        survey(*part.section);
      } else if (part.type.empty() || lower_case(part.type) == "ggad") {
        throw InputError(part.where,
                         fmt::format("{} needs a section of its own, with its components or with "
                                     "'source : FILE'",
                                     in_quotes(part.name)));
      } else {
        refuse(part.where,
               fmt::format("{} is the C++ class {}", in_quotes(part.name), in_quotes(part.type)));
      }
    }
    open_.erase(model.name);
  }

  ImportedModel atomic(const Section& section, const std::string& table) {
    Section graph = section;
    if (const Line* source = section.find("source")) {
      const std::filesystem::path file = source_file(*source);
      require_regular_file(file);
      const std::vector<Section> sections = read_sections(file, characters_);
      if (sections.empty()) {
        throw InputError(source->where, in_quotes(source->text) + " holds no DEVS graph");
      }
      graph = sections.front();
      // What stands beside `source` sets the lifetimes and variables of this one instance.
      std::ranges::copy_if(section.lines, std::back_inserter(graph.lines),
                           [](const Line& line) { return line.key != "source"; });
    }
    ImportedModel model = import_graph(graph, warnings_, characters_);
    model.text.insert(0, "\n[" + table + "]\n");
    return model;
  }

  struct Scope {
    ImportedModel own;
    Names names{"component"};
    std::map<std::string, ImportedModel> parts;
  };

  /// "port@part" as "part.port".
  static std::string link_end(const Scope& scope, const Line& line, const std::string& word,
                              bool is_source) {
    const std::size_t at = word.find('@');
    if (at == std::string::npos) {
      return (is_source ? scope.own.inputs : scope.own.outputs).at(word, line.where);
    }
    const std::string& name = scope.names.at(word.substr(at + 1), line.where);
    const ImportedModel& part = scope.parts.at(name);
    return name + "." + (is_source ? part.outputs : part.inputs).at(word.substr(0, at), line.where);
  }

  std::string links(const Section& model, const Scope& scope) {
    std::string text;
    std::set<std::string> seen;
    for (const Line& line : model.lines) {
      const std::vector<std::string> words = line.words();
      if (line.key == "link" && words.size() != 2) {
        throw InputError(line.where, "a link is 'port@component port@component'");
      }
      if (line.key == "link") {
        const std::string link =
            fmt::format("  \"{} -> {}\",\n", link_end(scope, line, words[0], true),
                        link_end(scope, line, words[1], false));
        text += seen.insert(link).second ? link : "";
      } else if (scope.own.inputs.find(line.key) != nullptr && line.key != "in") {
        warnings_.emplace_back(
            InputError(line.where, "the period of an input's driver is left out").what());
      } else if (const std::vector<std::string> keys{"components", "in", "out", "link", "select",
                                                     "type"};
                 std::ranges::count(keys, line.key) == 0) {
        throw InputError(line.where,
                         "unknown key " + in_quotes(line.key) + suggestion(line.key, keys));
      }
    }
    return text;
  }

  ImportedModel coupled(const Section& model, const std::string& table) {
    Scope scope;
    scope.own.inputs.declare(model, "in");
    scope.own.outputs.declare(model, "out");
    std::string parts;
    for (const Part& part : parts_of(model)) {
      const std::string& name = scope.names.declare(part.name);
      if (scope.parts.contains(name)) {
        throw InputError(part.where, in_quotes(part.name) + " is listed twice");
      }
      const std::string inner = table + ".component." + name;
      characters_.spend(inner.size(), part.where);
      scope.parts[name] =
          part.is_graph() ? atomic(*part.section, inner) : coupled(*part.section, inner);
      parts += std::exchange(scope.parts[name].text, {});
    }
    if (parts.empty()) {
      throw InputError(model.where, in_quotes(model.name) + " has no line 'components : NAME...'");
    }
    Names select("component");
    if (const Line* line = model.find("select")) {
      for (const std::string& word : line->words()) {
        select.declare(scope.names.at(word, line->where));
      }
    }
    scope.own.text =
        fmt::format("\n[{}]\nkind = \"devs\"\ninputs = {}\noutputs = {}\n{}connect = [\n{}]\n{}",
                    table, scope.own.inputs.toml_list(), scope.own.outputs.toml_list(),
                    select.all().empty() ? "" : "select = " + select.toml_list() + "\n",
                    links(model, scope), parts);
    return std::move(scope.own);
  }

  std::filesystem::path file_;
  std::vector<std::string>& warnings_;
  std::map<std::string, Section> sections_;
  std::set<std::string> open_;
  Allowance models_{"there are", max_machines, "models"};
  Allowance characters_{"with each instance and action written out, the model has",
                        max_imported_characters, "characters"};
  std::vector<std::string> refusals_;
  SourceLocation first_refusal_;
};

}  // namespace

ImportedModel import_model(const std::filesystem::path& file, std::vector<std::string>& warnings) {
  return ModelImporter(file, warnings).run();
}

}  // namespace tandem::cdpp
