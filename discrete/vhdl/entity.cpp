#include "discrete/vhdl/entity.hpp"

#include <algorithm>
#include <cctype>
#include <map>
#include <optional>
#include <set>
#include <span>

#include "base/build_cache.hpp"
#include "base/text.hpp"

namespace tandem::vhdl {
namespace {

struct VhdlToken {
  std::string text;
  std::string word;  ///< in lower case
  int line = 0;
};

using Tokens = std::span<const VhdlToken>;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) > 0;
}

/// Of the comment, literal, word or delimiter that the text starts with. A tick after a name
/// belongs to an attribute or a qualified expression.
std::size_t lexeme_length(std::string_view text, bool after_name) {
  const auto through = [&](std::string_view end, std::size_t from) {
    return std::min(text.find(end, from), text.size() - end.size()) + end.size();
  };
  if (text.starts_with("--") || text.starts_with("/*")) {
    return through(text[0] == '-' ? "\n" : "*/", 2);
  }
  if (text.starts_with('"') || text.starts_with('\\')) {
    return through(text.substr(0, 1), 1);
  }
  return text.size() > 2 && text[0] == '\'' && text[2] == '\'' && !after_name
             ? 3
             : std::max<std::size_t>(1, std::ranges::find_if_not(text, [](unsigned char c) {
                                          return std::isalnum(c) != 0 || c == '_';
                                        }) - text.begin());
}

/// A token's text keeps one blank if any stood before it, so that texts can be joined again.
std::vector<VhdlToken> vhdl_tokens(std::string_view text) {
  std::vector<VhdlToken> tokens;
  bool after_blank = false;
  for (int line = 1; !text.empty();) {
    const bool after_name =
        !after_blank && !tokens.empty() && systemc::is_made_of(tokens.back().word, "");
    const std::string_view lexeme = text.substr(0, lexeme_length(text, after_name));
    const bool is_blank = std::isspace(static_cast<unsigned char>(lexeme[0])) != 0 ||
                          lexeme.starts_with("--") || lexeme.starts_with("/*");
    if (!is_blank) {
      tokens.push_back({(after_blank ? " " : "") + std::string(lexeme), lower_case(lexeme), line});
    }
    after_blank = is_blank;
    line += static_cast<int>(std::ranges::count(lexeme, '\n'));
    text.remove_prefix(lexeme.size());
  }
  return tokens;
}

std::string joined(Tokens tokens) {
  std::string text;
  for (const VhdlToken& token : tokens) {
    text += token.text;
  }
  return std::string(trim(text));
}

/// Takes the tokens before the first `end` or unmatched ")" outside brackets, and drops that one.
Tokens take_until(Tokens& tokens, std::string_view end) {
  std::size_t count = 0;
  for (int depth = 0; count < tokens.size(); ++count) {
    const std::string& word = tokens[count].word;
    if (depth == 0 && (word == end || word == ")")) {
      break;
    }
    depth += word == "(" ? 1 : word == ")" ? -1 : 0;
  }
  const Tokens taken = tokens.first(count);
  tokens = tokens.subspan(std::min(count + 1, tokens.size()));
  return taken;
}

/// The last name before any constraint, as in "resolved ieee.numeric_std.signed(7 downto 0)".
std::string type_mark(Tokens subtype) {
  const auto end = std::ranges::find_if(subtype, [](const VhdlToken& token) {
    return is_one_of(token.word, {"(", "range"});
  });
  return end == subtype.begin() ? "" : end[-1].word;
}

/// Each item is NAME, NAME : MODE SUBTYPE := DEFAULT.
std::vector<Element> read_interface(Tokens list, const std::string& file) {
  std::vector<Element> elements;
  while (!list.empty()) {
    Tokens item = take_until(list, ";");
    const Tokens names = take_until(item, ":");
    std::string mode = "in";
    if (!item.empty() && is_one_of(item[0].word, {"in", "out", "inout", "buffer", "linkage"})) {
      mode = item[0].word;
      item = item.subspan(1);
    }
    const Tokens subtype = take_until(item, ":");
    for (const VhdlToken& name : names) {
      if (!subtype.empty() && !is_one_of(name.word, {",", "signal", "constant"})) {
        elements.push_back({joined({&name, 1}),
                            mode,
                            joined(subtype),
                            type_mark(subtype),
                            item.empty() ? "" : joined(item.subspan(1)),
                            {file, name.line}});
      }
    }
  }
  return elements;
}

std::string context_of(Tokens before) {
  std::string context;
  while (!before.empty()) {
    const Tokens statement = take_until(before, ";");
    if (statement.empty() || !is_one_of(statement[0].word, {"library", "use", "context"})) {
      context.clear();
    } else {
      context += joined(statement) + ";\n";
    }
  }
  return context;
}

/// `at` is the place of the word `entity`.
Entity read_entity(Tokens tokens, std::size_t at, const std::string& file) {
  Entity entity{.context = context_of(tokens.first(at))};
  for (Tokens rest = tokens.subspan(at + 3);
       rest.size() > 2 && is_one_of(rest[0].word, {"generic", "port"});) {
    std::vector<Element>& elements = rest[0].word == "port" ? entity.ports : entity.generics;
    rest = rest.subspan(2);
    elements = read_interface(take_until(rest, ")"), file);
    take_until(rest, ";");
  }
  return entity;
}

/// The types that the sources declare, and the standard ones.
class DeclaredTypes {
 public:
  /// The tokens start with `type` or `subtype`, a name and `is`.
  void add(Tokens tokens) {
    const std::string& name = tokens[1].word;
    const std::string& first = tokens[3].word;
    if (tokens[0].word == "subtype") {
      tokens = tokens.subspan(3);
      parents_[name] = type_mark(take_until(tokens, ";"));
    } else if (first == "range") {
      parents_[name] = "integer";
    } else if (first == "(" || first == "array") {
      (first == "(" ? discrete_ : arrays_).insert(name);
    }
  }

  void resolve(Element& element) const {
    for (std::size_t i = 0; i < parents_.size() && parents_.contains(element.type); ++i) {
      element.type = parents_.at(element.type);
    }
    element.is_discrete = discrete_.contains(element.type);
    element.is_array = !element.is_discrete && element.type != "real" &&
                       (arrays_.contains(element.type) || element.subtype.ends_with(')') ||
                        element.type.ends_with("_vector") || element.type.ends_with("signed"));
  }

 private:
  std::map<std::string, std::string> parents_;  ///< of each subtype
  std::set<std::string> discrete_ = {"integer", "natural", "positive", "boolean", "character"};
  std::set<std::string> arrays_ = {"sfixed", "ufixed"};
};

std::pair<std::string, std::string> entity_and_architecture(const Setting& setting) {
  const std::string_view text = setting.as_string();
  const std::size_t open = text.ends_with(')') ? text.find('(') : text.npos;
  const std::string entity(trim(text.substr(0, open)));
  const std::string architecture(
      open == text.npos ? "" : trim(text.substr(open + 1, text.size() - open - 2)));
  if (!systemc::is_made_of(entity, "") ||
      (open != text.npos && !systemc::is_made_of(architecture, ""))) {
    setting.fail(in_quotes(setting.as_string()) + " is not ENTITY or ENTITY(ARCHITECTURE)");
  }
  return {entity, architecture};
}

}  // namespace

Entity find_entity(const systemc::Module& module) {
  const auto [name, architecture] = entity_and_architecture(*module.name);
  const std::string wanted = lower_case(name);
  std::optional<Entity> entity;
  std::vector<std::string> architectures;
  DeclaredTypes types;
  bool may_take_time = false;
  bool may_hide_events = !module.include_dirs.empty();
  for (const std::string& file : module.sources) {
    const std::vector<VhdlToken> tokens = vhdl_tokens(file_bytes(module.folder / file));
    for (std::size_t i = 0; i + 3 < tokens.size(); ++i) {
      const std::string& word = tokens[i].word;
      may_take_time = may_take_time || word.starts_with("vital") ||
                      is_one_of(word, {"after", "wait", "delayed", "stable", "quiet"});
      may_hide_events =
          may_hide_events || is_one_of(word, {"record", "array", "real", "time", "wait", "delayed",
                                              "transaction", "integer_vector"});
      if (word == "entity" && tokens[i + 1].word == wanted && tokens[i + 2].word == "is") {
        entity = read_entity(tokens, i, file);
      } else if (word == "architecture" && tokens[i + 2].word == "of" &&
                 tokens[i + 3].word == wanted) {
        architectures.push_back(tokens[i + 1].word);
      } else if (is_one_of(word, {"type", "subtype"}) && tokens[i + 2].word == "is") {
        types.add(Tokens(tokens).subspan(i));
      }
    }
  }
  if (!entity) {
    module.name->fail("the sources declare no entity " + in_quotes(name));
  }
  if (!architecture.empty() && std::ranges::count(architectures, lower_case(architecture)) == 0) {
    module.name->fail("the entity has no architecture " + in_quotes(architecture) +
                      suggestion(architecture, architectures));
  }
  entity->name = name;
  entity->architecture = architecture;
  entity->may_take_time = may_take_time;
  entity->may_hide_events = may_hide_events;
  for (auto* elements : {&entity->generics, &entity->ports}) {
    for (Element& element : *elements) {
      types.resolve(element);
    }
  }
  return *entity;
}

systemc::DesignPorts ports_of(const Entity& entity) {
  using systemc::Direction;
  systemc::DesignPorts design{.are_certain = true, .ignore_case = true};
  for (const Element& element : entity.ports) {
    const bool is_bit = is_one_of(element.type, {"std_logic", "std_ulogic", "bit", "boolean"});
    design.ports.push_back(
        {.name = element.name,
         .direction = element.mode == "in"      ? Direction::input
                      : element.mode == "inout" ? Direction::inout
                                                : Direction::output,
         .type = element.type == "real" ? PortType::real
                 : is_bit               ? PortType::boolean
                                        : PortType::integer,
         .width = is_bit ? 1 : 0,
         .is_signed = is_one_of(element.type,
                                {"signed", "u_signed", "unresolved_signed", "integer", "sfixed"}),
         .has_default = !element.initial.empty(),
         .where = element.where});
  }
  return design;
}

}  // namespace tandem::vhdl
