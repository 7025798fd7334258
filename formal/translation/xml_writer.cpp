#include "formal/translation/xml_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <pugixml.hpp>
#include <sstream>

namespace tandem {
namespace {

using uppaal::Point;

// In UPPAAL's pixels.
constexpr int line_height = 17;
constexpr int character_width = 8;
constexpr int lane_margin = 24;

/// An edge's labels, as UPPAAL stacks them. Each part of an update has a line of its own.
std::vector<std::pair<const char*, std::string>> labels_of(const uppaal::Edge& edge) {
  std::string update;
  int depth = 0;
  for (const char c : edge.update.text) {
    depth += c == '(' ? 1 : c == ')' ? -1 : 0;
    update += c == ' ' && depth == 0 && update.ends_with(',') ? '\n' : c;
  }
  std::vector<std::pair<const char*, std::string>> labels{{"select", edge.select.text},
                                                          {"guard", edge.guard.text},
                                                          {"synchronisation", edge.sync.text},
                                                          {"assignment", update}};
  std::erase_if(labels, [](const auto& label) { return label.second.empty(); });
  return labels;
}

int height_of(const std::string& label) {
  return line_height * static_cast<int>(1 + std::ranges::count(label, '\n'));
}

/// Every location has a band of its own, in which the edges that leave it run in lanes, one
/// below the other, with their labels above them. So no two labels overlap.
class BandLayout {
 public:
  explicit BandLayout(const uppaal::Template& process)
      : places_(process.locations.size()), lanes_(process.edges.size()) {
    std::vector<std::vector<std::size_t>> leaving(places_.size());
    for (std::size_t e = 0; e < process.edges.size(); ++e) {
      leaving[process.edges[e].source].push_back(e);
    }
    std::vector<bool> seen(places_.size());
    std::vector<int> column{std::max(process.initial, 0)};
    seen[column.front()] = true;
    for (int x = 0; !column.empty();) {
      std::vector<int> next;
      int y = 0;
      int width = 0;
      for (const int location : column) {
        places_[location] = {x, y};
        y += lane_margin;
        for (const std::size_t e : leaving[location]) {
          add_lane(process.edges[e], e, x, y, width);
          if (!seen[process.edges[e].target]) {
            seen[process.edges[e].target] = true;
            next.push_back(process.edges[e].target);
          }
        }
        y += 4 * line_height;
      }
      if (const auto left = std::ranges::find(seen, false); next.empty() && left != seen.end()) {
        next.push_back(static_cast<int>(left - seen.begin()));
        *left = true;
      }
      x += std::max(width, 20 * character_width) + 5 * lane_margin;
      column = std::move(next);
    }
  }

  struct Lane {
    Point labels;
    Point start;
    Point end;
  };

  Point place(std::size_t location) const { return places_[location]; }
  const Lane& lane(std::size_t edge) const { return lanes_[edge]; }

 private:
  void add_lane(const uppaal::Edge& edge, std::size_t index, int x, int& y, int& column_width) {
    const Point labels{x + 2 * lane_margin, y};
    int width = lane_margin;
    for (const auto& [kind, text] : labels_of(edge)) {
      y += height_of(text);
      std::istringstream lines(text);
      for (std::string line; std::getline(lines, line);) {
        width = std::max(
            width, character_width * static_cast<int>(std::min<std::size_t>(line.size(), 80)));
      }
    }
    y += 2;
    // A loop is kept short, since it has to come back.
    const int length = edge.source == edge.target ? lane_margin : width;
    lanes_[index] = {labels, {x + lane_margin, y}, {labels.x + length, y}};
    column_width = std::max(column_width, width);
    y += lane_margin / 2;
  }

  std::vector<Point> places_;
  std::vector<Lane> lanes_;
};

pugi::xml_node placed(pugi::xml_node parent, const char* name, Point point) {
  pugi::xml_node node = parent.append_child(name);
  node.append_attribute("x") = point.x;
  node.append_attribute("y") = point.y;
  return node;
}

void add_label(pugi::xml_node parent, const char* kind, const std::string& text, Point point) {
  if (!text.empty()) {
    pugi::xml_node label = placed(parent, "label", point);
    label.prepend_attribute("kind") = kind;
    label.text() = text.c_str();
  }
}

void add_location(pugi::xml_node parent, const uppaal::Location& location, const std::string& id,
                  Point place) {
  const auto [x, y] = place;
  pugi::xml_node element = placed(parent, "location", place);
  element.prepend_attribute("id") = id.c_str();
  if (!location.name.empty()) {
    placed(element, "name", {x - line_height, y - 2 * line_height}).text() = location.name.c_str();
  }
  add_label(element, "invariant", location.invariant.text, {x + lane_margin, y - line_height});
  if (!location.comment.empty()) {
    pugi::xml_node comment = element.append_child("label");
    comment.append_attribute("kind") = "comments";
    comment.text() = location.comment.c_str();
  }
  if (location.committed || location.urgent) {
    element.append_child(location.committed ? "committed" : "urgent");
  }
}

void add_template(pugi::xml_node root, const uppaal::Template& process, int first_id) {
  const BandLayout layout(process);
  const auto id = [&](std::size_t location) { return fmt::format("id{}", first_id + location); };
  pugi::xml_node node = root.append_child("template");
  node.append_child("name").text() = process.name.c_str();
  if (!process.parameters.text.empty()) {
    node.append_child("parameter").text() = process.parameters.text.c_str();
  }
  node.append_child("declaration").text() = process.declarations.text.c_str();
  for (std::size_t l = 0; l < process.locations.size(); ++l) {
    add_location(node, process.locations[l], id(l), layout.place(l));
  }
  node.append_child("init").append_attribute("ref") = id(process.initial).c_str();
  for (std::size_t e = 0; e < process.edges.size(); ++e) {
    pugi::xml_node element = node.append_child("transition");
    element.append_child("source").append_attribute("ref") = id(process.edges[e].source).c_str();
    element.append_child("target").append_attribute("ref") = id(process.edges[e].target).c_str();
    Point point = layout.lane(e).labels;
    for (const auto& [kind, text] : labels_of(process.edges[e])) {
      add_label(element, kind, text, point);
      point.y += height_of(text);
    }
    placed(element, "nail", layout.lane(e).start);
    placed(element, "nail", layout.lane(e).end);
  }
}

}  // namespace

std::string to_uppaal_xml(const uppaal::Document& document) {
  pugi::xml_document xml;
  pugi::xml_node declaration = xml.append_child(pugi::node_declaration);
  declaration.append_attribute("version") = "1.0";
  declaration.append_attribute("encoding") = "utf-8";
  xml.append_child(pugi::node_doctype)
      .set_value(
          "nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' "
          "'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'");
  pugi::xml_node root = xml.append_child("nta");
  root.append_child("declaration").text() = document.declarations.text.c_str();
  int ids = 0;
  for (const uppaal::Template& process : document.templates) {
    add_template(root, process, ids);
    ids += static_cast<int>(process.locations.size());
  }
  root.append_child("system").text() = document.system.text.c_str();
  pugi::xml_node queries = root.append_child("queries");
  for (const uppaal::QueryText& query : document.queries) {
    pugi::xml_node node = queries.append_child("query");
    node.append_child("formula").text() = query.formula.text.c_str();
    node.append_child("comment").text() = query.comment.c_str();
  }
  std::ostringstream text;
  xml.save(text, "\t");
  return text.str();
}

}  // namespace tandem
