// The only file that sees the TOML library.
#include <toml++/toml.h>

#include <algorithm>

#include "base/text.hpp"
#include "model/system/setting.hpp"
#include "model/system/tree_size.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_toml_bytes = std::size_t{8} << 20;
constexpr std::size_t max_key_length = 1000;
/// Each item of an array has a copy of its key, which only messages use.
constexpr std::size_t longest_item_key = 60;

Setting from_toml(const std::string& key, const toml::node& node, const std::string& file,
                  int depth);

Setting::Table table_from_toml(const toml::table& table, const std::string& file, int depth) {
  std::vector<std::pair<const toml::key*, const toml::node*>> written;
  for (const auto& [name, value] : table) {
    written.emplace_back(&name, &value);
  }
  std::ranges::stable_sort(written, [](const auto& a, const auto& b) {
    return a.first->source().begin < b.first->source().begin;
  });
  Setting::Table result;
  result.entries.reserve(written.size());
  for (const auto& [name, value] : written) {
    result.entries.push_back(from_toml(std::string(name->str()), *value, file, depth + 1));
  }
  return result;
}

Setting from_toml(const std::string& key, const toml::node& node, const std::string& file,
                  int depth) {
  const SourceLocation where{file, static_cast<int>(node.source().begin.line)};
  if (depth > max_setting_depth) {
    throw InputError(where,
                     "keys or values are nested deeper than " + limit_text(max_setting_depth));
  }
  if (key.size() > max_key_length) {
    throw InputError(where, "the key is longer than " + limit_text(max_key_length) + " bytes");
  }
  switch (node.type()) {
    case toml::node_type::table:
      return {key, table_from_toml(*node.as_table(), file, depth), where};
    case toml::node_type::array: {
      Setting::Array array;
      array.items.reserve(node.as_array()->size());
      const std::string item_key = key.substr(0, longest_item_key);
      for (const toml::node& item : *node.as_array()) {
        array.items.push_back(from_toml(item_key, item, file, depth + 1));
      }
      return {key, std::move(array), where};
    }
    case toml::node_type::string:
      return {key, node.as_string()->get(), where};
    case toml::node_type::integer:
      return {key, node.as_integer()->get(), where};
    case toml::node_type::floating_point:
      return {key, node.as_floating_point()->get(), where};
    case toml::node_type::boolean:
      return {key, node.as_boolean()->get(), where};
    default:
      throw InputError(where, in_quotes(key) +
                                  ": dates and times of day have no meaning here; "
                                  "write a duration such as \"10 s\"");
  }
}

/// Advice for the slips that the library's own message does not explain.
std::string syntax_hint(std::string_view text, const toml::source_position& position) {
  for (toml::source_index line = 1; line < position.line; ++line) {
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  text = text.substr(0, text.find('\n'));
  if (text.find("\u201c") != std::string_view::npos ||
      text.find("\u2018") != std::string_view::npos) {
    return "; the line has curly quotes, and needs straight ones";
  }
  if (text.find("\u00a0") != std::string_view::npos) {
    return "; the line has a no-break space, and needs a plain one";
  }
  return text.empty() ? "" : " in " + in_quotes(trim(text));
}

}  // namespace

Setting Setting::parse(std::string_view text, const std::string& file) {
  check_toml_size(text, file, max_setting_depth);
  try {
    return from_toml("", toml::parse(text), file, 0);
  } catch (const toml::parse_error& error) {
    throw InputError({file, static_cast<int>(error.source().begin.line)},
                     std::string(error.description()) + syntax_hint(text, error.source().begin));
  }
}

Setting Setting::load(const std::filesystem::path& file) {
  return parse(read_text(file, max_toml_bytes), file.string());
}

}  // namespace tandem
