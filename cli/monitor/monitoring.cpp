#include "cli/monitor/monitoring.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>
#include <set>

#include "bus/trace/trace_feed.hpp"
#include "bus/trace/trace_reader.hpp"
#include "cli/monitor/trace_view.hpp"
#include "cli/monitor/watch_server.hpp"
#include "engine/monitor/log_monitor.hpp"
#include "model/expression/allowance.hpp"

namespace tandem {
namespace {

/// The file may be a system file, one with only [properties], or that table's lines alone.
std::vector<Property> asked_properties(const MonitorOptions& options) {
  std::vector<Property> properties;
  if (!options.properties.empty()) {
    const Setting file = Setting::load(options.properties);
    const Setting* const table = file.find("properties");
    const bool has_table = (table != nullptr && table->is_table()) || file.find("component");
    for (const Setting& entry : has_table ? file.entries_at("properties") : file.entries()) {
      properties.push_back(read_property(entry));
    }
    if (properties.empty()) {
      throw InputError({options.properties}, "there is no property here; write NAME = \"FORMULA\"");
    }
  }
  for (std::size_t number = 0; const std::string& query : options.queries) {
    std::string name;
    do {
      name = fmt::format("query{}", ++number);
    } while (std::ranges::count(properties, name, &Property::name) > 0);
    properties.push_back(read_property({name, query, {"-q " + in_quotes(query)}}));
  }
  Allowance terms = property_allowance();
  for (const Property& property : properties) {
    terms.spend(property_terms(property), property.where);
  }
  return properties;
}

enum class InputFormat { run, vcd, csv };

/// By the first character that is no blank, and no part of a byte-order mark or a wide character.
InputFormat format_of(ByteSource& source) try {
  constexpr std::string_view unseen(" \t\r\n\xef\xbb\xbf\xfe\xff\0", 10);
  std::string_view start;
  std::size_t first = std::string::npos;
  for (std::size_t size = 0; first == std::string::npos && start.size() >= size;) {
    start = source.peek(size = start.size() + 1);
    first = start.find_first_not_of(unseen);
  }
  const char mark = first == std::string::npos ? ' ' : start[first];
  return mark == trace_signature[0] || mark == '{' ? InputFormat::run
         : mark == '$'                             ? InputFormat::vcd
                                                   : InputFormat::csv;
} catch (const InputError& error) {
  throw InputError({source.name()}, error.what());
}

/// Before the judging, which may take long, and cannot be done again on a pipe.
void check_out_folder(const std::string& out) {
  std::error_code ignored;
  if (std::filesystem::exists(out + "/run.trace", ignored)) {
    throw InputError({out}, "the results of a run are here; choose another --out");
  }
  std::filesystem::path nearest = std::filesystem::absolute(out, ignored);
  while (nearest.has_relative_path() && !std::filesystem::exists(nearest, ignored)) {
    nearest = nearest.parent_path();
  }
  const bool is_folder = std::filesystem::is_directory(nearest, ignored);
  if (!is_folder || access(nearest.c_str(), W_OK | X_OK) != 0) {
    throw InputError(
        {out}, fmt::format("--out takes a folder to write in, but {} is {}",
                           in_quotes(nearest.string()), is_folder ? "not writable" : "a file"));
  }
}

class Monitoring {
 public:
  explicit Monitoring(const MonitorOptions& options)
      : options_(options),
        properties_(asked_properties(options)),
        view_(!options.connect.empty()                        ? options.connect
              : options.trace.empty() || options.trace == "-" ? "standard input"
                                                              : options.trace,
              properties_),
        plots_(!options.out.empty() || !options.watch.empty()) {}

  ExitStatus run() {
    if (!options_.connect.empty()) {
      return judge_run(nullptr);
    }
    ByteSource source(trace_path(options_.trace.empty() ? "-" : options_.trace));
    source.on_wait = [this](bool waits) { waits ? busy_.unlock() : busy_.lock(); };
    const bool is_named_log = options_.trace.ends_with(".csv") || options_.trace.ends_with(".vcd");
    if (properties_.empty() && is_named_log) {
      throw InputError({source.name()},
                       "a log has no properties; give -q FORMULA or --properties FILE");
    }
    const InputFormat format = properties_.empty() ? InputFormat::run : format_of(source);
    return format == InputFormat::run ? judge_run(&source) : judge_log(source, format);
  }

  /// The page may look at the monitor only while this thread waits for input.
  std::string page_data() {
    const std::lock_guard lock(mutex_);
    return view_.json(state_());
  }

  void finish(WatchServer& server) {
    busy_.unlock();
    server.finish([this] { return view_.json(state_()); });
  }

 private:
  void print_now(const Verdict& verdict) {
    options_.output.print({verdict});
    printed_.insert(verdict.name);
  }

  ExitStatus deliver(TraceView::State state, ExitStatus unless_violated) {
    const bool is_violated = exit_status(state.verdicts) == ExitStatus::violated;
    state.status = is_violated ? ExitStatus::violated : unless_violated;
    state_ = [state] { return state; };
    std::vector<Verdict> rest = state.verdicts;
    std::erase_if(rest, [&](const Verdict& verdict) { return printed_.contains(verdict.name); });
    options_.output.print(rest);
    options_.output.write_junit(state.verdicts);
    if (!options_.out.empty() && unless_violated != ExitStatus::bad_input) {
      view_.write(options_.out, state);
      fmt::print(stderr, "Wrote {}\n",
                 (std::filesystem::path(options_.out) / "report.html").string());
    }
    return *state.status;
  }

  void feed(ByteSource* source, TraceMonitor& monitor) {
    if (source != nullptr) {
      read_trace(*source, [&](const TraceRecord& record) { monitor.take(record); });
      return;
    }
    options_.security.apply();
    const auto join_timeout = read_timeout("--join-timeout", options_.join_timeout);
    const auto timeout = read_timeout("--timeout", options_.timeout);
    busy_.unlock();
    const std::shared_ptr<void> relock(nullptr, [this](void*) { busy_.lock(); });
    follow_trace(options_.connect, join_timeout, timeout, [&](const TraceRecord& record) {
      const std::lock_guard lock(mutex_);
      monitor.take(record);
    });
  }

  ExitStatus judge_run(ByteSource* source) {
    if (!(options_.time + options_.time_unit + options_.decimal).empty()) {
      throw InputError("--time, --time-unit and --decimal are for a CSV file, not a run's trace");
    }
    const bool prints_at_once = source == nullptr && !options_.output.json;
    const TraceQuestions questions{properties_, source == nullptr || source->is_live()};
    const auto header = [this] { return &run_monitor_->monitor().header(); };
    TraceMonitor& monitor = run_monitor_.emplace(
        [=, this](const Verdict& v) { prints_at_once ? print_now(v) : void(); },
        plots_ ? view_.plotting(header, questions) : questions);
    state_ = [this] { return view_.state_of(*run_monitor_); };
    try {
      feed(source, monitor);
    } catch (const InputError&) {
      if (monitor.started() && !monitor.end()) {  // what came before the damage still stands
        deliver(state_(), ExitStatus::bad_input);
      }
      throw;
    }
    if (!monitor.started()) {
      throw InputError("the trace ends before its header");
    }
    TraceView::State state = state_();
    state.failure = !monitor.end()          ? "the trace is cut off before the end of the run"
                    : state.failure.empty() ? ""
                                            : "the run ended early: " + state.failure;
    const bool is_whole = monitor.monitor().saw_whole_run();
    const ExitStatus status =
        deliver(state, is_whole ? ExitStatus::success : ExitStatus::inconclusive);
    if (!state.failure.empty()) {
      fmt::print(stderr, "warning: {}\n", state.failure);
    }
    return status;
  }

  void plot_log_value(stl::Slot slot, double seconds, double value) {
    const auto describe = [&] {
      const stl::Signal::Kind kind = log_monitor_->signals().list[slot].kind;
      return TraceView::Plot{log_monitor_->names()[slot].text, "",
                             kind == stl::Signal::Kind::event     ? PortType::event
                             : kind == stl::Signal::Kind::varying ? PortType::continuous
                                                                  : PortType::real};
    };
    if (TraceView::Plot* const plot =
            view_.plot({.port = static_cast<PortIndex>(slot)}, describe)) {
      plot->series.add(seconds, value);
    }
  }

  ExitStatus judge_log(ByteSource& source, InputFormat format) {
    LogOptions log{options_.linear, options_.time, options_.time_unit};
    if (!options_.decimal.empty()) {
      log.decimal = ".,"[Setting("", options_.decimal, {"--decimal"}).as_choice({".", ","})];
    }
    LogMonitor& monitor = log_monitor_.emplace(properties_);
    if (source.is_live() && !options_.output.json) {
      monitor.on_verdict = [this](const Verdict& verdict) { print_now(verdict); };
    }
    if (plots_) {
      monitor.on_value = std::bind_front(&Monitoring::plot_log_value, this);
    }
    state_ = [&monitor] {
      return !monitor.has_begun()
                 ? TraceView::State{}
                 : TraceView::State{monitor.verdicts(), monitor.signals().seconds_at(0),
                                    monitor.seconds()};
    };
    try {
      (format == InputFormat::vcd ? read_vcd_log : read_csv_log)(source, log, monitor);
    } catch (const InputError&) {
      monitor.catch_up();
      if (TraceView::State state = state_(); exit_status(state.verdicts) == ExitStatus::violated) {
        deliver(state, ExitStatus::bad_input);
      }
      throw;
    }
    return deliver(state_(), ExitStatus::success);
  }

  const MonitorOptions& options_;
  std::vector<Property> properties_;
  std::mutex mutex_;
  std::unique_lock<std::mutex> busy_{mutex_};
  TraceView view_;
  bool plots_;
  std::optional<TraceMonitor> run_monitor_;
  std::optional<LogMonitor> log_monitor_;
  std::function<TraceView::State()> state_ = [] { return TraceView::State{}; };
  std::set<std::string> printed_;
};

}  // namespace

ExitStatus monitor_trace(const MonitorOptions& options) {
  if (!options.trace.empty() && !options.connect.empty()) {
    throw InputError("give a trace or --connect ADDRESS, not both");
  }
  if (!options.out.empty()) {
    check_out_folder(options.out);
  }
  Monitoring monitoring(options);
  if (options.watch.empty()) {
    return monitoring.run();
  }
  WatchServer server(read_watch_port(options.watch), [&] { return monitoring.page_data(); });
  const std::shared_ptr<void> finish(nullptr, [&](void*) { monitoring.finish(server); });
  return monitoring.run();
}

}  // namespace tandem
