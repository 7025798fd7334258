#include "continuous/fmu/xml_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/text.hpp"
#include "model/system/tree_size.hpp"

namespace tandem::fmi {

bool among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

std::string_view local_name(Node node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

std::vector<Node> children_named(Node node, std::string_view name) {
  std::vector<Node> found;
  for (const Node child : node.children()) {
    if (local_name(child) == name) {
      found.push_back(child);
    }
  }
  return found;
}

Node child_named(Node node, std::string_view name) {
  return node.find_child([&](Node child) { return local_name(child) == name; });
}

XmlFile::XmlFile(std::string_view bytes, std::string file)
    : file_(std::move(file)), text_(decode_text(bytes, file_)), line_ends_(text_.size()) {
  check_xml_size(text_, file_);
  for (std::size_t at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1)) {
    line_ends_[at] = true;
  }
  const pugi::xml_parse_result parsed = document_.load_buffer_inplace(
      text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
  if (parsed.status == pugi::status_out_of_memory) {
    throw std::bad_alloc();
  }
  if (!parsed) {
    throw InputError(place_at(parsed.offset), fmt::format("bad XML: {}", parsed.description()));
  }
}

SourceLocation XmlFile::place_at(std::ptrdiff_t offset) const {
  offset = std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(line_ends_));
  auto& [known, line] = last_place_;
  const auto between =
      static_cast<int>(std::count(line_ends_.begin() + std::min(known, offset),
                                  line_ends_.begin() + std::max(known, offset), true));
  line += offset > known ? between : -between;
  known = offset;
  return {file_, line};
}

void XmlFile::fail(Node node, const std::string& cause) const {
  throw InputError(place(node), cause);
}

const char* XmlFile::required(Node node, const char* name) const {
  if (!node.attribute(name)) {
    fail(node, fmt::format("{} lacks the attribute '{}'", in_quotes(node.name()), name));
  }
  return node.attribute(name).value();
}

std::optional<double> XmlFile::next_number(Node node, const char* name,
                                           std::string_view& rest) const {
  constexpr std::string_view blanks = " \t\n";
  rest.remove_prefix(std::min(rest.size(), rest.find_first_not_of(blanks)));
  if (rest.empty()) {
    return std::nullopt;
  }
  const std::string_view piece = rest.substr(0, rest.find_first_of(blanks));
  rest.remove_prefix(piece.size());
  if (among(piece, {"true", "false"})) {
    return piece == "true" ? 1 : 0;
  }
  char* end = nullptr;
  const double value = std::strtod(piece.data(), &end);
  if (end != piece.data() + piece.size()) {
    fail(node, fmt::format("{}: {} is not a number", name, in_quotes(piece)));
  }
  return value;
}

double XmlFile::number(Node node, const char* name, double otherwise) const {
  std::optional<double> first;
  for_each_number(node, name, [&](double value) { first = first.value_or(value); });
  return first.value_or(otherwise);
}

std::uint32_t XmlFile::whole(Node node, const char* name) const {
  const double value = number(node, name, 0);
  if (value != std::floor(value) || value < 0 ||
      value > std::numeric_limits<std::uint32_t>::max()) {
    fail(node, fmt::format("{} must be a whole number from 0 to 2^32 - 1", name));
  }
  return static_cast<std::uint32_t>(value);
}

}  // namespace tandem::fmi
