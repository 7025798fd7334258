#include "discrete/systemc/declarations.hpp"

#include <algorithm>
#include <cctype>
#include <memory>
#include <set>
#include <span>

#include "base/build_cache.hpp"
#include "base/file_search.hpp"

namespace tandem::systemc {
namespace {

struct CppToken {
  std::string_view text;
  int line = 0;
};

bool is_word_character(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// The length of the comment, string, word or other character that the text starts with.
std::size_t token_length(std::string_view text) {
  const auto through = [&](std::string_view end, std::size_t from) {
    return std::min(text.find(end, from), text.size() - end.size()) + end.size();
  };
  if (text.starts_with("//")) {
    return through("\n", 2);
  }
  if (text.starts_with("/*")) {
    return through("*/", 2);
  }
  if (text.starts_with('"')) {
    return std::min(through("\"", 1), through("\n", 1));
  }
  return std::max<std::size_t>(1, std::ranges::find_if_not(text, is_word_character) - text.begin());
}

std::vector<CppToken> cpp_tokens(std::string_view text) {
  std::vector<CppToken> tokens;
  for (int line = 1; !text.empty();) {
    const std::string_view token = text.substr(0, token_length(text));
    if (std::isspace(static_cast<unsigned char>(token[0])) == 0 && token[0] != '/') {
      tokens.push_back({token, line});
    }
    line += static_cast<int>(std::ranges::count(token, '\n'));
    text.remove_prefix(token.size());
  }
  return tokens;
}

struct CppFile {
  std::string name;
  std::unique_ptr<const std::string> text;
  std::vector<CppToken> tokens;
};

/// The sources, and all that they include from the user's folders.
std::vector<CppFile> read_cpp_files(const Module& module) {
  Arguments names = module.sources;
  std::vector<CppFile> files;
  while (files.size() < names.size()) {
    const std::string name = names[files.size()];
    auto text = std::make_unique<const std::string>(file_bytes(module.folder / name));
    std::vector<CppToken> tokens = cpp_tokens(*text);
    files.push_back({name, std::move(text), std::move(tokens)});
    for (const std::string& header : local_includes(module, name)) {
      if (std::ranges::count(names, header) == 0) {
        names.push_back(header);
      }
    }
  }
  return files;
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) > 0;
}

std::optional<Direction> direction_of(std::string_view type) {
  if (is_among(type, {"sc_in", "sc_in_clk", "sc_in_resolved", "sc_in_rv", "sc_signal_in_if"})) {
    return Direction::input;
  }
  if (is_among(type, {"sc_out", "sc_out_clk", "sc_out_resolved", "sc_out_rv", "sc_inout",
                      "sc_inout_clk", "sc_inout_resolved", "sc_inout_rv", "sc_signal_inout_if"})) {
    return Direction::output;
  }
  return std::nullopt;
}

class ClassReader {
 public:
  explicit ClassReader(const Module& module) : files_(read_cpp_files(module)) {}

  std::optional<DeclaredClass> find(std::string_view type) {
    if (!visited_.insert(type).second) {
      return std::nullopt;
    }
    for (const CppFile& file : files_) {
      const std::span<const CppToken> tokens = file.tokens;
      for (std::size_t i = 1; i < tokens.size(); ++i) {
        const std::string_view before = tokens[i - 1].text;
        const bool by_macro = i > 1 && before == "(" && tokens[i - 2].text == "SC_MODULE";
        if (tokens[i].text != type || !(by_macro || is_among(before, {"struct", "class"}))) {
          continue;
        }
        const auto rest = tokens.subspan(i + 1);
        const auto opening = std::ranges::find_if(rest, [](const CppToken& token) {
          return is_among(token.text, {"{", ";"});
        });
        if (opening != rest.end() && opening->text == "{") {
          return read_class(file, {rest.begin(), opening}, {opening + 1, rest.end()});
        }
      }
    }
    return std::nullopt;
  }

 private:
  DeclaredClass read_class(const CppFile& file, std::span<const CppToken> bases,
                           std::span<const CppToken> body) {
    DeclaredClass declared{file.name};
    for (const CppToken& token : bases) {
      if (const auto base = is_word_character(token.text[0]) ? find(token.text) : std::nullopt) {
        declared.ports.insert(declared.ports.end(), base->ports.begin(), base->ports.end());
      }
    }
    std::vector<CppToken> statement;  // without what stands in brackets, other than <>
    int depth = 0;
    for (std::size_t i = 0; i < body.size() && depth >= 0; ++i) {
      const std::string_view text = body[i].text;
      if (depth == 0) {
        statement.push_back(body[i]);
      }
      depth += is_among(text, {"{", "(", "["}) ? 1 : is_among(text, {"}", ")", "]"}) ? -1 : 0;
      const bool goes_on = i + 1 < body.size() && is_among(body[i + 1].text, {",", ";"});
      if (depth == 0 && (text == ";" || (text == "}" && !goes_on))) {
        read_declaration(file, statement, declared.ports);
        statement.clear();
      }
    }
    return declared;
  }

  void read_declaration(const CppFile& file, std::span<const CppToken> tokens,
                        std::vector<DesignPort>& ports) const {
    const auto is_port = [](const CppToken& token) { return direction_of(token.text).has_value(); };
    const auto type = std::ranges::find_if(tokens, is_port);
    if (type == tokens.end() || std::ranges::count(tokens, "typedef", &CppToken::text) > 0) {
      return;
    }
    const bool is_vector = std::ranges::count(tokens, "sc_vector", &CppToken::text) > 0;
    int depth = 0;
    for (auto token = tokens.begin(); token + 1 < tokens.end(); ++token) {
      depth += token->text == "<" ? 1 : token->text == ">" ? -1 : 0;
      const std::string_view after = token[1].text;
      if (depth == 0 && token > type && is_word_character(token->text[0]) &&
          is_among(after, {",", ";", "{", "["})) {
        DesignPort port{.name = std::string(token->text),
                        .direction = direction_of(type->text).value_or(Direction::input),
                        .where = {file.name, token->line}};
        if (!is_vector && after != "[") {
          port.type = data_type({type, token}, max_aliases);
        }
        ports.push_back(port);
      }
    }
  }

  /// A name that is not known is taken for an integer, and the compiler checks that.
  PortType data_type(std::span<const CppToken> words, int aliases_left) const {
    for (const auto& [word, line] : words) {
      if (is_among(word, {"bool", "sc_logic", "sc_bit"}) ||
          (direction_of(word) && (word.ends_with("_clk") || word.ends_with("_resolved")))) {
        return PortType::boolean;
      }
      if (is_among(word, {"double", "float"}) || word.starts_with("sc_fix") ||
          word.starts_with("sc_ufix")) {
        return PortType::real;
      }
      if (word == ">" || word.ends_with("_rv") ||
          is_among(word, {"sc_int", "sc_uint", "sc_bigint", "sc_biguint", "sc_bv", "sc_lv"})) {
        break;
      }
      if (const auto meaning = alias(word); !meaning.empty() && aliases_left > 0) {
        return data_type(meaning, aliases_left - 1);
      }
    }
    return PortType::integer;
  }

  /// What a typedef or an alias declaration makes the name stand for.
  std::span<const CppToken> alias(std::string_view name) const {
    for (const CppFile& file : files_) {
      auto start = file.tokens.end();
      for (auto token = file.tokens.begin(); token != file.tokens.end(); ++token) {
        if (is_among(token->text, {"typedef", "using"})) {
          start = token;
        } else if (token->text == ";" && start != file.tokens.end()) {
          if (token - start > 2 && start->text == "typedef" && token[-1].text == name) {
            return {start + 1, token - 1};
          }
          if (token - start > 3 && start[1].text == name && start[2].text == "=") {
            return {start + 3, token};
          }
          start = file.tokens.end();
        }
      }
    }
    return {};
  }

  static constexpr int max_aliases = 8;  ///< in a row

  std::vector<CppFile> files_;
  std::set<std::string_view> visited_;
};

}  // namespace

std::optional<DeclaredClass> find_class(const Module& module) {
  std::string_view type = module.name->as_string();
  type = type.substr(0, type.find('<'));
  type.remove_prefix(type.rfind(':') + 1);
  return ClassReader(module).find(type);
}

Arguments local_includes(const Module& module, const std::string& file) {
  Arguments folders = {std::filesystem::path(file).parent_path()};
  append(folders, module.include_dirs);
  const std::string text = file_bytes(module.folder / file);
  const std::vector<CppToken> tokens = cpp_tokens(text);
  Arguments headers;
  for (std::size_t i = 2; i < tokens.size(); ++i) {
    const std::string_view name = tokens[i].text;
    if (tokens[i - 2].text != "#" || tokens[i - 1].text != "include" || name.size() < 3) {
      continue;
    }
    for (const std::string& folder : folders) {
      const auto path = (module.folder / folder / name.substr(1, name.size() - 2));
      if (name.starts_with('"') && is_plain_file(path)) {
        headers.push_back(path_from(module.folder, path.lexically_normal()));
        break;
      }
    }
  }
  return headers;
}

bool expects_systemc(std::string_view text) {
  for (const auto& [word, line] : cpp_tokens(text)) {
    if (word == "include") {
      return false;
    }
    if (word.starts_with("sc_") || word == "SC_MODULE") {
      return true;
    }
  }
  return false;
}

}  // namespace tandem::systemc
