#include "cli/verify/uppaal_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstdio>

namespace tandem {
namespace {

/// The "P3" of a comment that starts with "P3: ".
std::string label_of_comment(const std::string& comment) {
  const std::string label = comment.substr(0, comment.find(':'));
  const bool is_label =
      label.size() < comment.size() && label.size() <= 24 && std::ranges::count(label, ' ') <= 2 &&
      std::ranges::all_of(label, [](unsigned char c) {
        return std::isalnum(c) != 0 ||
               std::string_view(" '+-._").find(static_cast<char>(c)) != std::string_view::npos;
      });
  return is_label ? label : "";
}

std::vector<uppaal::QueryText> queries_of(const VerifyOptions& options,
                                          const uppaal::Document& document) {
  const bool given = !options.query_file.empty() || !options.queries.empty();
  std::vector<uppaal::QueryText> queries;
  if (!given) {
    queries = document.queries;
  } else if (!options.query_file.empty()) {
    queries = uppaal::read_queries(options.query_file);
  }
  for (const std::string& query : options.queries) {
    queries.push_back({query});
  }
  if (queries.empty()) {
    throw InputError({given ? options.query_file : options.input, 0},
                     "there is no query here; give a .q file, or one with -q 'A[] not deadlock'");
  }
  return queries;
}

}  // namespace

ExitStatus verify_model(const VerifyOptions& options) {
  const CheckLimits limits = limits_of(options);
  const uppaal::Document document = uppaal::read_document(options.input);
  Checker checker(document);
  const std::vector<uppaal::QueryText> queries = queries_of(options, document);
  std::vector<Verdict> verdicts;
  std::string last_fault;
  for (CheckResult& result : checker.check_all(queries, limits)) {
    Verdict& verdict = result.verdict;
    if ((result.obstacle == CheckResult::Obstacle::bad_query ||
         result.obstacle == CheckResult::Obstacle::model_error) &&
        verdict.detail != last_fault) {
      last_fault = verdict.detail;
      fmt::print(stderr, "error: {}\n", last_fault);
    }
    if (options.statistics) {
      fmt::print(stderr, "query {}: {} states explored, {} stored, {:.3f} s\n", verdicts.size() + 1,
                 result.statistics.explored, result.statistics.stored, result.statistics.seconds);
    }
    if (const std::string label = label_of_comment(queries[verdicts.size()].comment);
        !label.empty()) {
      verdict.detail += (verdict.detail.empty() ? "(" : " (") + label + ")";
    }
    verdicts.push_back(std::move(verdict));
  }
  options.output.deliver(verdicts);
  return last_fault.empty() ? exit_status(verdicts) : ExitStatus::bad_input;
}

}  // namespace tandem
