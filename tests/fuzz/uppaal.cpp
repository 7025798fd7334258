#include "base/text.hpp"
#include "formal/automata/network.hpp"
#include "formal/uppaal/document.hpp"
#include "formal/uppaal/syntax.hpp"
#include "tests/fuzz/fuzz.hpp"

void tandem::fuzz_one(std::string_view input) {
  const std::string text = decode_text(input, "input");
  if (!text.starts_with('<')) {
    for (const uppaal::QueryText& query : uppaal::parse_queries(text, "input")) {
      uppaal::parse_query(query.formula, "input");
    }
    return;
  }
  const uppaal::Document document = uppaal::parse_document(text, "input");
  const ta::Network network(document, {});
  for (const uppaal::QueryText& query : document.queries) {
    uppaal::parse_query(query.formula, "input");
  }
}
