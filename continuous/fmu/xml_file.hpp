// An XML file of FMI or SSP, with readers for its attributes. A fault is an InputError with the
// file and the line.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem::fmi {

using Node = pugi::xml_node;

bool among(std::string_view word, std::initializer_list<std::string_view> words);

/// An element's name without its namespace prefix.
std::string_view local_name(Node node);
/// The child elements, or the first of them, with this local name.
std::vector<Node> children_named(Node node, std::string_view name);
Node child_named(Node node, std::string_view name);

class XmlFile {
 public:
  XmlFile(std::string_view bytes, std::string file);

  Node root() const { return document_.document_element(); }
  SourceLocation place(Node node) const { return place_at(node.offset_debug()); }
  [[noreturn]] void fail(Node node, const std::string& cause) const;

  const char* required(Node node, const char* name) const;
  /// The first number of the attribute. "true" and "false" count as 1 and 0.
  double number(Node node, const char* name, double otherwise) const;
  /// 0 if the attribute is missing.
  std::uint32_t whole(Node node, const char* name) const;

  /// Passes `take` each number of an attribute that holds a list.
  template <typename Take>
  void for_each_number(Node node, const char* name, Take take) const {
    std::string_view rest = node.attribute(name).value();
    while (const std::optional<double> value = next_number(node, name, rest)) {
      take(*value);
    }
  }

 protected:
  std::string file_;

 private:
  SourceLocation place_at(std::ptrdiff_t offset) const;
  std::optional<double> next_number(Node node, const char* name, std::string_view& rest) const;

  std::string text_;             ///< which the parser overwrites
  std::vector<bool> line_ends_;  ///< of `text_`, as it was
  /// The last place that was asked for: readers ask in the order of the file.
  mutable std::pair<std::ptrdiff_t, int> last_place_{0, 1};
  pugi::xml_document document_;
};

}  // namespace tandem::fmi
