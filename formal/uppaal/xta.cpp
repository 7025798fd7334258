#include "formal/uppaal/xta.hpp"

#include <algorithm>
#include <map>

#include "formal/uppaal/token_cursor.hpp"

namespace tandem::uppaal {
namespace {

class XtaSplitter : TokenCursor {
 public:
  XtaSplitter(const Text& source, const std::string& file)
      : TokenCursor(source, file), document_{.file = file} {}

  Document document() {
    for (bool after_system = false; !at_end();) {
      if (at("process") && peek(1).kind == Token::Kind::word) {
        document_.templates.push_back(process());
        continue;
      }
      after_system = after_system || at("system");
      const bool instantiates = !at_type_keyword() && (at("=", 1) || at(":=", 1) || at("(", 1));
      append(after_system || instantiates ? system_ : declarations_, declaration());
    }
    document_.declarations = std::move(declarations_.text);
    document_.system = std::move(system_.text);
    return std::move(document_);
  }

 private:
  /// Pieces of the file, each on the line that it had there.
  struct Collection {
    Text text{"", 1};
    int last_line = 1;
  };
  using Places = std::map<std::string, int>;

  static void append(Collection& all, const Text& piece) {
    all.text.text += std::string(piece.line - all.last_line, '\n') + " " + piece.text;
    all.last_line = piece.line + static_cast<int>(std::ranges::count(piece.text, '\n'));
  }

  Text since(const Token& first) const {
    if (&first == &peek()) {
      return {"", first.line};
    }
    return {{first.text.data(), previous().text.data() + previous().text.size()}, first.line};
  }

  /// Up to the first of `ends` outside all brackets.
  Text until(std::initializer_list<std::string_view> ends) {
    const Token& first = peek();
    for (int depth = 0; depth > 0 || !is_one_of(peek().text, ends); skip()) {
      depth += is_one_of(peek().text, {"(", "[", "{"}) ? 1 : 0;
      depth -= is_one_of(peek().text, {")", "]", "}"}) ? 1 : 0;
      if (at_end() || depth < 0) {
        expected(in_quotes(*ends.begin()));
      }
    }
    return since(first);
  }

  /// It ends with a semicolon, or with a block that is no struct and no list of values.
  Text declaration() {
    const Token& first = peek();
    for (bool ends = false; !ends;) {
      until({";", "{"});
      ends = &first == &peek() || !is_one_of(previous().text, {"struct", "=", ":="}) || at(";");
      if (accept("{")) {
        until({"}"});
      }
      skip();
    }
    return since(first);
  }

  Template process() {
    Template result{.line = peek().line};
    skip();
    result.name = identifier();
    if (accept("(")) {
      result.parameters = until({")"});
      skip();
    }
    expect("{");
    const Token& first = peek();
    while (!at("state") && !at("}")) {
      declaration();
    }
    result.declarations = since(first);
    expect("state");
    Places places;
    add_locations(result, places, false);
    if (accept("branchpoint")) {
      add_locations(result, places, true);
    }
    while (at("commit") || at("urgent")) {
      const auto flag = at("commit") ? &Location::committed : &Location::urgent;
      skip();
      do {
        result.locations[place(places)].*flag = true;
      } while (accept(","));
      expect(";");
    }
    expect("init");
    result.initial = place(places);
    expect(";");
    if (accept("trans")) {
      do {
        result.edges.push_back(edge(result, places));
      } while (accept(","));
      expect(";");
    }
    expect("}");
    return result;
  }

  void add_locations(Template& result, Places& places, bool are_branchpoints) {
    do {
      Location location{.branchpoint = are_branchpoints, .line = peek().line};
      location.name = identifier();
      if (!places.emplace(location.name, static_cast<int>(places.size())).second) {
        fail("a second location with the name " + in_quotes(location.name));
      }
      if (accept("{")) {
        location.invariant = until({"}", ";"});
        until({"}"});  // the rate of leaving, for statistical queries
        skip();
      }
      result.locations.push_back(std::move(location));
    } while (accept(","));
    expect(";");
  }

  int place(const Places& places) {
    const auto found = places.find(std::string(peek().text));
    if (found == places.end()) {
      expected("a location of this process");
    }
    skip();
    return found->second;
  }

  Edge edge(const Template& process, const Places& places) {
    Edge result{.line = peek().line};
    // With no source, it is that of the edge before.
    result.source = at("-") && !process.edges.empty() ? process.edges.back().source : place(places);
    expect("-");
    if (accept("u")) {  // uncontrollable, which matters only in games
      expect("-");
    }
    expect(">");
    result.target = place(places);
    expect("{");
    Text weight;
    for (const auto& [word, label] : {std::pair{"select", &result.select},
                                      {"guard", &result.guard},
                                      {"sync", &result.sync},
                                      {"assign", &result.update},
                                      {"probability", &weight}}) {
      if (accept(word)) {
        *label = until({";"});
        skip();
      }
    }
    expect("}");
    return result;
  }

  Document document_;
  Collection declarations_;
  Collection system_;
};

}  // namespace

Document split_xta(std::string_view text, const std::string& file) {
  const Text source(std::string(text), 1);
  return XtaSplitter(source, file).document();
}

}  // namespace tandem::uppaal
