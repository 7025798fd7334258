#include <memory>

#include "cli/monitor/monitoring.hpp"
#include "cli/monitor/watch_server.hpp"

namespace tandem {

Command monitor_command() {
  const auto options = std::make_shared<MonitorOptions>();
  Command command{
      "monitor",
      "Checks properties on a recorded or a live run, a CSV file or a VCD file",
      "tandem monitor results/thermostat/run.trace",
      {{"TRACE", "PATH", "A run's trace or folder, a CSV or VCD file, or - for standard input",
        &options->trace},
       {"-q,--query", "FORMULA", "A property to judge, instead of the run's own",
        &options->queries},
       {"--properties", "FILE", "A TOML file with [properties] to judge instead",
        &options->properties},
       {"-o,--out", "DIR", "Writes report.html and summary.json there", &options->out},
       watch_option(options->watch),
       {"--linear", "", "In a CSV or VCD file, numbers go in lines instead of holding",
        &options->linear},
       {"--time", "COLUMN", "The time column (default: time, t, or the first)", &options->time},
       {"--time-unit", "UNIT", "The unit of the file's times (default: its own, or s)",
        &options->time_unit},
       {"--decimal", "MARK", "The decimal mark, if the CSV file leaves it open", &options->decimal},
       {"--connect", "ADDRESS", "Follows a run that has --publish ADDRESS", &options->connect},
       {"--timeout", "TIME", "A run that is silent so long is gone (default: 8 s)",
        &options->timeout},
       {"--join-timeout", "TIME", "How long to wait for the run (default: 60 s)",
        &options->join_timeout}},
      [options] { return monitor_trace(*options); }};
  options->output.declare_in(command.options);
  options->security.declare_in(command.options);
  return command;
}

}  // namespace tandem
