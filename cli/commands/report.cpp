#include "cli/report/report.hpp"

#include <fmt/core.h>

#include <memory>

#include "cli/command.hpp"
#include "model/system/setting.hpp"

namespace tandem {

Command report_command() {
  struct Options {
    std::string folder;
    std::string at;
  };
  const auto options = std::make_shared<Options>();
  return {"report",
          "Draws report.html again from a folder of results",
          "tandem report results/thermostat --at 2.5s",
          {{"DIR", "PATH", "The --out of `run` or `verify`", &options->folder, true},
           {"--at", "TIME", "The time whose messages the sequence view should hold", &options->at}},
          [options] {
            std::optional<double> around;
            if (!options->at.empty()) {
              around = Setting("", options->at, {"--at"}).as_duration().seconds();
            }
            write_report(options->folder, around);
            fmt::print(stderr, "Wrote {}\n",
                       (std::filesystem::path(options->folder) / "report.html").string());
            return ExitStatus::success;
          }};
}

}  // namespace tandem
