// An UPPAAL file as plain data. Labels stay text here; formal/uppaal/syntax.hpp parses them.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tandem::uppaal {

/// A piece of UPPAAL source, and the line of its file on which it starts (0 if it has none).
struct Text {
  Text() = default;
  Text(std::string source, int first_line = 0) : text(std::move(source)), line(first_line) {}
  Text(const char* source) : text(source) {}

  std::string text;
  int line = 0;
};

/// A place in the drawing.
struct Point {
  int x = 0;
  int y = 0;
};

struct Location {
  std::string name;  ///< may be empty
  Text invariant;
  bool urgent = false;
  bool committed = false;
  bool branchpoint = false;  ///< a fork inside an edge, where no process ever rests
  std::string comment;
  Point position;
  std::string id;  ///< as in the XML; may be empty
  int line = 0;
};

struct Edge {
  int source = 0;  ///< an index into Template::locations
  int target = 0;
  Text select;
  Text guard;
  Text sync;
  Text update;
  std::string comment;
  std::vector<Point> nails;
  int line = 0;
};

struct Template {
  std::string name;
  Text parameters;
  Text declarations;
  std::vector<Location> locations;
  int initial = 0;  ///< an index into `locations`; -1 if the file marks none
  std::vector<Edge> edges;
  int line = 0;
};

struct QueryText {
  Text formula;
  std::string comment;
  std::string file;  ///< for messages; may be empty
};

struct Document {
  std::string file;  ///< for messages; may be empty
  Text declarations;
  std::vector<Template> templates;
  Text system;
  std::vector<QueryText> queries;  ///< without those that hold no formula
};

/// Reads an UPPAAL file, XML or .xta. Throws InputError if it is not one; labels are not parsed
/// yet.
Document read_document(const std::filesystem::path& file);

/// The same from decoded XML. `file` names it in messages.
Document parse_document(std::string_view xml, const std::string& file);

/// Reads a .q file: one query a line, continued by a final backslash. A query's comment is the
/// one in front of it.
std::vector<QueryText> read_queries(const std::filesystem::path& file);

/// The same from decoded text. `file` names it in messages.
std::vector<QueryText> parse_queries(std::string_view text, const std::string& file);

/// The formula without comments and with each run of white space as one blank.
std::string one_line(std::string_view formula);

}  // namespace tandem::uppaal
