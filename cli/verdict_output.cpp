#include "cli/verdict_output.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <pugixml.hpp>
#include <sstream>

#include "base/replace_file.hpp"
#include "base/text.hpp"
#include "engine/results/summary.hpp"

namespace tandem {
namespace {

std::string coloured_text(const Verdict& verdict) {
  const char* no_color = std::getenv("NO_COLOR");
  const char* terminal = std::getenv("TERM");
  std::string text = to_text(verdict);
  if (::isatty(STDOUT_FILENO) == 0 || (no_color != nullptr && *no_color != '\0') ||
      terminal == nullptr || terminal == std::string_view("dumb")) {
    return text;
  }
  const char* colour = verdict.outcome == Outcome::satisfied  ? "\x1b[32m"
                       : verdict.outcome == Outcome::violated ? "\x1b[1;31m"
                                                              : "\x1b[33m";
  return colour + text.insert(text.find(' '), "\x1b[0m");
}

/// XML takes only UTF-8, and has no way to write most control characters.
std::string fit_for_xml(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' && c != '\n'; }, ' ');
  return decode_text(" " + text, "").substr(1);
}

}  // namespace

void VerdictOutput::declare_in(std::vector<Option>& options) {
  options.push_back({"--json", "", "Prints the verdicts as JSON", &json});
  options.push_back({"--junit", "FILE", "Also writes the verdicts as a JUnit report", &junit});
}

void VerdictOutput::print(const std::vector<Verdict>& verdicts, const std::string& more) const {
  if (json) {
    std::printf("{\"verdicts\":%s%s}\n", verdicts_json(verdicts).c_str(), more.c_str());
  } else {
    for (const Verdict& verdict : verdicts) {
      std::fputs(coloured_text(verdict).c_str(), stdout);
    }
    std::fputs(more.c_str(), stdout);
  }
  std::fflush(stdout);
}

void VerdictOutput::write_junit(const std::vector<Verdict>& verdicts) const {
  if (junit.empty()) {
    return;
  }
  pugi::xml_document document;
  pugi::xml_node suite = document.append_child("testsuite");
  suite.append_attribute("name") = "tandem";
  suite.append_attribute("tests") = verdicts.size();
  suite.append_attribute("failures") =
      std::ranges::count(verdicts, Outcome::violated, &Verdict::outcome);
  suite.append_attribute("skipped") =
      std::ranges::count(verdicts, Outcome::inconclusive, &Verdict::outcome);
  for (const Verdict& verdict : verdicts) {
    pugi::xml_node test = suite.append_child("testcase");
    test.append_attribute("classname") = "tandem";
    test.append_attribute("name") = fit_for_xml(verdict.name).c_str();
    if (verdict.outcome != Outcome::satisfied) {
      pugi::xml_node cause =
          test.append_child(verdict.outcome == Outcome::violated ? "failure" : "skipped");
      cause.append_attribute("message") = fit_for_xml(verdict.detail).c_str();
      cause.text() = fit_for_xml(to_text(verdict)).c_str();
    }
  }
  std::ostringstream text;
  document.save(text, "  ");
  std::error_code ignored;
  std::filesystem::create_directories(std::filesystem::path(junit).parent_path(), ignored);
  replace_file(junit, text.str());
}

}  // namespace tandem
