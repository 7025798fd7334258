#include "cli/sweep/sweep_report.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/replace_file.hpp"
#include "base/text.hpp"
#include "embedded/report_elements.hpp"
#include "embedded/report_style.hpp"
#include "embedded/sweep_script.hpp"

namespace tandem::sweep {
namespace {

/// The page holds no more rows than this.
constexpr RunNumber most_rows_in_a_page = 100'000;
constexpr double normal_quantile = 1.959964;  ///< for 95%, on two sides

struct Share {
  RunNumber violated = 0;
  RunNumber decided = 0;
  RunNumber undecided = 0;

  /// Wilson's score interval, which also holds for a share near 0 or 1.
  std::pair<double, double> interval() const {
    const auto n = static_cast<double>(decided);
    const auto k = static_cast<double>(violated);
    const double square = normal_quantile * normal_quantile;
    const double middle = (k + square / 2) / (n + square);
    const double radius = normal_quantile * std::sqrt(k * (n - k) / n + square / 4) / (n + square);
    return {violated == 0 ? 0 : middle - radius, middle + radius};
  }

  std::string text(bool is_sample) const {
    std::string text = fmt::format("violated in {} of {} runs", violated, decided);
    if (decided > 0) {
      const auto [low, high] = interval();
      text += fmt::format(", {:.3g}% (95% confidence{}: {:.3g}% to {:.3g}%)",
                          100 * static_cast<double>(violated) / static_cast<double>(decided),
                          is_sample ? "" : ", were they random", 100 * low, 100 * high);
    }
    return text + (undecided > 0 ? fmt::format("; undecided in {} more", undecided) : "");
  }
};

std::vector<Share> shares_of(const Study& study, const Table& table) {
  std::vector<Share> shares(study.properties().size());
  table.for_each_row([&](const Row& row) {
    for (std::size_t i = 0; i < shares.size(); ++i) {
      const std::string& outcome = row[study.margin_column(i) - 1];
      shares[i].violated += outcome == "violated" ? 1 : 0;
      ++(outcome == "violated" || outcome == "satisfied" ? shares[i].decided : shares[i].undecided);
    }
  });
  return shares;
}

/// JSON has '<' only inside strings, where the escape means the same and ends no element.
std::string inert_json(const nlohmann::json& json) {
  const std::string text = json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  return fmt::format("{}", fmt::join(split_at(text, '<'), "\\u003c"));
}

std::string joined_words(const std::vector<std::string>& words) {
  std::vector<std::string> quoted;
  std::ranges::transform(words, std::back_inserter(quoted), shell_word);
  return fmt::format("{}", fmt::join(quoted, " "));
}

}  // namespace

std::string shares_text(const Study& study, const Table& table, const ReportSettings& settings) {
  std::string text;
  const std::vector<Share> shares = shares_of(study, table);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    text += study.properties()[i] + ": " + shares[i].text(settings.is_sample) + "\n";
  }
  return text;
}

std::string command_for(const Study& study, const Values& values, const ReportSettings& settings) {
  std::vector<std::string> words = settings.run_command;
  for (std::size_t i = 0; i < values.size(); ++i) {
    words.insert(words.end(), {"--set", study.design().names()[i] + "=" + values[i]});
  }
  return joined_words(words);
}

void write_sweep_report(const Study& study, const Table& table, const ReportSettings& settings) {
  nlohmann::json head{
      {"system", settings.system},       {"command", joined_words(settings.run_command)},
      {"columns", study.columns()},      {"status", study.status_column()},
      {"runs", table.counts().rows},     {"failed", table.counts().failed},
      {"warned", table.counts().warned}, {"shares", nlohmann::json::array()}};
  for (const Share& share : shares_of(study, table)) {
    head["shares"].push_back({{"text", share.text(settings.is_sample)},
                              {"outcome", share.violated > 0    ? "violated"
                                          : share.undecided > 0 ? "inconclusive"
                                                                : "satisfied"}});
  }
  replace_file(study.settings().folder / "report.html", [&](OutputFile& page) {
    page.append(fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>Tandem sweep</title><style>{}</style></head>
<body><noscript>This report needs JavaScript. Its data is in sweep.csv.</noscript>
<script type="application/json" id="data">[{})",
                            embedded::report_style, inert_json(head)));
    RunNumber count = 0;
    table.for_each_row([&](const Row& row) {
      page.append(++count <= most_rows_in_a_page ? ",\n" + inert_json(row) : "");
    });
    page.append(fmt::format("]</script>\n<script>\"use strict\";\n{}{}</script></body></html>\n",
                            embedded::report_elements, embedded::sweep_script));
  });
}

}  // namespace tandem::sweep
