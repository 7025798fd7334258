#include "discrete/vhdl/entity.hpp"

#include <algorithm>
#include <cctype>
#include <map>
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
  Entity entity{context_of(tokens.first(at))};
  for (Tokens rest = tokens.subspan(at + 3);
       rest.size() > 2 && is_one_of(rest[0].word, {"generic", "port"});) {
    std::vector<Element>& elements = rest[0].word == "port" ? entity.ports : entity.generics;
    rest = rest.subspan(2);
    elements = read_interface(take_until(rest, ")"), file);
    take_until(rest, ";");
  }
  return entity;
}

}  // namespace

std::optional<Entity> find_entity(const systemc::Module& module) {
  const std::string name = lower_case(module.name->as_string());
  std::optional<Entity> entity;
  std::map<std::string, std::string> parents;  // of each subtype
  bool may_take_time = false;
  bool may_finish = false;
  for (const std::string& file : module.sources) {
    const std::vector<VhdlToken> tokens = vhdl_tokens(file_bytes(module.folder / file));
    for (std::size_t i = 0; i + 2 < tokens.size(); ++i) {
      const std::string& word = tokens[i].word;
      may_finish = may_finish || is_one_of(word, {"finish", "stop"});
      may_take_time = may_take_time || word.starts_with("vital") ||
                      is_one_of(word, {"after", "wait", "delayed", "stable", "quiet"});
      if (word == "entity" && tokens[i + 1].word == name && tokens[i + 2].word == "is") {
        entity = read_entity(tokens, i, file);
      } else if (word == "type" && i + 3 < tokens.size() && tokens[i + 3].word == "range") {
        parents[tokens[i + 1].word] = "integer";
      } else if (word == "subtype") {
        Tokens rest = Tokens(tokens).subspan(i + 3);
        parents[tokens[i + 1].word] = type_mark(take_until(rest, ";"));
      }
    }
  }
  if (entity) {
    entity->may_take_time = may_take_time;
    entity->may_finish = may_finish;
    for (auto* elements : {&entity->generics, &entity->ports}) {
      for (Element& element : *elements) {
        for (std::size_t i = 0; i < parents.size() && parents.contains(element.type); ++i) {
          element.type = parents[element.type];
        }
      }
    }
  }
  return entity;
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
