#include "formal/uppaal/document.hpp"

#include <algorithm>
#include <map>
#include <pugixml.hpp>
#include <utility>

#include "base/text.hpp"
#include "formal/uppaal/query_list.hpp"
#include "formal/uppaal/syntax.hpp"
#include "formal/uppaal/tokens.hpp"
#include "formal/uppaal/xta.hpp"
#include "model/system/tree_size.hpp"

namespace tandem::uppaal {
namespace {

constexpr std::size_t max_model_tokens = 4'000'000;
constexpr std::size_t max_declaration_words = 500'000;
constexpr std::size_t max_drawn_parts = 500'000;

/// Syntax trees are kept for all the texts of a model at once, so their total size has limits. A
/// declaration or a statement is far larger than an operand, and has a word, a ';' or a '{'.
void check_text_sizes(const Document& document) {
  std::size_t tokens = 0;
  std::size_t words = 0;
  const auto count = [&](const Text& text, bool declares) {
    try {
      for_each_token(text, document.file, [&](const Token& token) {
        ++tokens;
        words +=
            declares && (token.kind == Token::Kind::word || token.text == ";" || token.text == "{");
      });
    } catch (const InputError&) {
      // The parser reports it, if the text is used.
    }
  };
  count(document.declarations, true);
  count(document.system, true);
  for (const Template& source : document.templates) {
    count(source.parameters, true);
    count(source.declarations, true);
    for (const Location& location : source.locations) {
      count(location.invariant, false);
    }
    for (const Edge& edge : source.edges) {
      count(edge.select, true);
      for (const Text* label : {&edge.guard, &edge.sync, &edge.update}) {
        count(*label, false);
      }
    }
  }
  Allowance("the model has", max_model_tokens, "tokens").spend(tokens, {document.file});
  Allowance("the declarations have", max_declaration_words, "words").spend(words, {document.file});
}

class XmlReader {
 public:
  XmlReader(std::string_view xml, std::string file) : file_(std::move(file)) {
    check_xml_size(xml, file_);
    line_ends_.reserve(std::ranges::count(xml, '\n'));
    for (std::size_t at = xml.find('\n'); at != xml.npos; at = xml.find('\n', at + 1)) {
      line_ends_.push_back(static_cast<std::int32_t>(at));
    }
    const pugi::xml_parse_result parsed = tree_.load_buffer(
        xml.data(), xml.size(), pugi::parse_default | pugi::parse_ws_pcdata, pugi::encoding_utf8);
    if (parsed.status == pugi::status_out_of_memory) {
      throw std::bad_alloc();
    }
    if (!parsed) {
      throw InputError({file_, line_at(parsed.offset)},
                       std::string("this is not well-formed XML: ") + parsed.description());
    }
  }

  Document document() const {
    const pugi::xml_node root = tree_.document_element();
    if (std::string_view(root.name()) != "nta") {
      fail(root, "this is not an UPPAAL model: the root element is " + in_quotes(root.name()) +
                     ", not 'nta'");
    }
    Document result{.file = file_, .declarations = text_of(root.child("declaration"))};
    Allowance parts("the model has", max_drawn_parts, "templates, locations and edges");
    for (const pugi::xml_node node : root.children("template")) {
      parts.spend(1, {file_});
      for (const char* element : {"location", "branchpoint", "transition"}) {
        const auto children = node.children(element);
        parts.spend(std::distance(children.begin(), children.end()), {file_});
      }
      result.templates.push_back(read_template(node));
    }
    // A live sequence chart is only for `sat:` queries, but the system may instantiate it.
    for (const pugi::xml_node node : root.children("lsc")) {
      parts.spend(1, {file_});
      result.templates.push_back({.name = trimmed(node.child("name")),
                                  .parameters = text_of(node.child("parameter")),
                                  .line = line_of(node)});
    }
    result.system = text_of(root.child("system"));
    // Files from before UPPAAL 4 keep the instantiations apart from the system line.
    if (Text before = text_of(root.child("instantiation")); !trim(before.text).empty()) {
      result.system = {before.text + "\n" + result.system.text, before.line};
    }
    Allowance query_count = query_allowance();
    for (const pugi::xml_node node : root.child("queries").children("query")) {
      QueryText query{text_of(node.child("formula")), trimmed(node.child("comment")), file_};
      if (!is_heading(one_line(query.formula.text))) {
        query_count.spend(1, {file_});
        result.queries.push_back(std::move(query));
      }
    }
    return result;
  }

 private:
  using Ids = std::map<std::string, int, std::less<>>;

  int line_at(std::ptrdiff_t offset) const {
    return 1 + static_cast<int>(std::ranges::lower_bound(line_ends_, offset) - line_ends_.begin());
  }

  int line_of(pugi::xml_node node) const { return node.empty() ? 0 : line_at(node.offset_debug()); }

  [[noreturn]] void fail(pugi::xml_node node, const std::string& cause) const {
    throw InputError({file_, line_of(node)}, cause);
  }

  Text text_of(pugi::xml_node node) const {
    Text result{"", line_of(node.first_child().empty() ? node : node.first_child())};
    for (const pugi::xml_node part : node.children()) {
      result.text += part.value();
    }
    return result;
  }

  std::string trimmed(pugi::xml_node node) const { return std::string(trim(text_of(node).text)); }

  Text label(pugi::xml_node node, std::string_view kind) const {
    Text result;
    for (const pugi::xml_node child : node.children("label")) {
      if (child.attribute("kind").value() != kind || trimmed(child).empty()) {
        continue;
      }
      if (!result.text.empty() && kind != "comments") {
        fail(child, "a second label of kind " + in_quotes(kind));
      }
      result = text_of(child);
    }
    return result;
  }

  /// A label of an unknown kind might be a misspelt guard, so it is not passed over.
  void check_label_kinds(pugi::xml_node node, const std::vector<std::string>& known) const {
    for (const pugi::xml_node child : node.children("label")) {
      const std::string kind = child.attribute("kind").value();
      if (std::ranges::find(known, kind) == known.end() && !kind.starts_with("testcode")) {
        fail(child, "unknown kind of label " + in_quotes(kind) + suggestion(kind, known));
      }
    }
  }

  static Point position(pugi::xml_node node) {
    return {node.attribute("x").as_int(), node.attribute("y").as_int()};
  }

  int referred(pugi::xml_node parent, const char* element, const Ids& ids) const {
    const pugi::xml_node node = parent.child(element);
    if (node.empty()) {
      fail(parent, std::string("this transition has no ") + element);
    }
    const auto found = ids.find(std::string_view(node.attribute("ref").value()));
    if (found == ids.end()) {
      fail(node,
           "this template has no location with the id " + in_quotes(node.attribute("ref").value()));
    }
    return found->second;
  }

  Location read_location(pugi::xml_node node) const {
    check_label_kinds(node, {"invariant", "comments", "exponentialrate"});
    return {.name = trimmed(node.child("name")),
            .invariant = label(node, "invariant"),
            .urgent = !node.child("urgent").empty(),
            .committed = !node.child("committed").empty(),
            .branchpoint = std::string_view(node.name()) == "branchpoint",
            .comment = label(node, "comments").text,
            .position = position(node),
            .id = node.attribute("id").value(),
            .line = line_of(node)};
  }

  Edge read_edge(pugi::xml_node node, const Ids& ids) const {
    check_label_kinds(
        node, {"select", "guard", "synchronisation", "assignment", "comments", "probability"});
    Edge edge{.source = referred(node, "source", ids),
              .target = referred(node, "target", ids),
              .select = label(node, "select"),
              .guard = label(node, "guard"),
              .sync = label(node, "synchronisation"),
              .update = label(node, "assignment"),
              .comment = label(node, "comments").text,
              .line = line_of(node)};
    for (const pugi::xml_node nail : node.children("nail")) {
      edge.nails.push_back(position(nail));
    }
    return edge;
  }

  Template read_template(pugi::xml_node node) const {
    Template result{.name = trimmed(node.child("name")),
                    .parameters = text_of(node.child("parameter")),
                    .declarations = text_of(node.child("declaration")),
                    .line = line_of(node)};
    Ids ids;
    for (const char* element : {"location", "branchpoint"}) {
      for (const pugi::xml_node child : node.children(element)) {
        result.locations.push_back(read_location(child));
        if (!ids.emplace(result.locations.back().id, static_cast<int>(ids.size())).second) {
          fail(child, "a second location with the id " + in_quotes(result.locations.back().id));
        }
      }
    }
    result.initial = node.child("init").empty() ? -1 : referred(node, "init", ids);
    for (const pugi::xml_node child : node.children("transition")) {
      result.edges.push_back(read_edge(child, ids));
    }
    return result;
  }

  std::string file_;
  std::vector<std::int32_t> line_ends_;
  pugi::xml_document tree_;
};

}  // namespace

Document parse_document(std::string_view xml, const std::string& file) {
  Document document = XmlReader(xml, file).document();
  check_text_sizes(document);
  return document;
}

Document read_document(const std::filesystem::path& file) {
  if (lower_case(file.extension().string()) != ".xta") {
    return parse_document(read_text(file), file.string());
  }
  Document document = split_xta(read_text(file), file.string());
  check_text_sizes(document);
  return document;
}

}  // namespace tandem::uppaal
