#include "engine/results/result_choice.hpp"

#include <algorithm>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

/// Not fnmatch, as brackets are part of many names.
bool fits_pattern(std::string_view name, std::string_view pattern) {
  const std::vector<std::string> parts = split_at(pattern, '*');
  if (parts.size() == 1 || !name.starts_with(parts.front())) {
    return name == pattern;
  }
  name.remove_prefix(parts.front().size());
  for (const std::string& part : std::span(parts).subspan(1, parts.size() - 2)) {
    const std::size_t at = name.find(part);
    if (at == std::string_view::npos) {
      return false;
    }
    name.remove_prefix(at + part.size());
  }
  return name.ends_with(parts.back());
}

}  // namespace

FileChoice::FileChoice(std::string_view list) {
  const std::vector<std::string> all{"events", "signals", "waves", "trace", "report"};
  files_ = list.empty() ? all : list == "none" ? std::vector<std::string>() : split_at(list, ',');
  for (const std::string& file : files_) {
    if (std::ranges::count(all, file) == 0) {
      throw InputError({"--files"}, "unknown file " + in_quotes(file) + suggestion(file, all));
    }
  }
  if (has("report") && !(has("events") && has("signals") && has("trace"))) {
    throw InputError({"--files"}, "the report is drawn from events, signals and trace; add those");
  }
}

bool FileChoice::has(std::string_view file) const {
  return std::ranges::count(files_, file) > 0;
}

Wiring with_outputs(const Wiring& wiring, const std::vector<std::string>& patterns) {
  Wiring chosen = wiring;
  std::vector<std::string> names;
  std::vector<bool> used(patterns.size());
  for (Participant& participant : chosen.participants) {
    for (Port& port : participant.description.outputs) {
      if (port.hidden || patterns.empty()) {
        continue;
      }
      names.push_back(participant.name + "." + port.name);
      port.hidden = true;
      for (std::size_t i = 0; i < patterns.size(); ++i) {
        if (fits_pattern(names.back(), patterns[i])) {
          used[i] = true;
          port.hidden = false;
        }
      }
    }
  }
  if (const auto unused = std::ranges::find(used, false); unused != used.end()) {
    const std::string& pattern = patterns[unused - used.begin()];
    throw InputError({"--record"},
                     "no output is named " + in_quotes(pattern) + suggestion(pattern, names));
  }
  return chosen;
}

ChosenOutputs::ChosenOutputs(const Wiring& all, const Wiring& chosen, std::vector<Recorder*> sinks)
    : chosen_(chosen), sinks_(std::move(sinks)) {
  const std::vector<PortRef> columns = signal_columns(all);
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (!chosen.output(columns[i]).hidden) {
      columns_.push_back(i);
    }
  }
  row_.resize(columns_.size());
}

void ChosenOutputs::change(Ticks time, PortRef output, double value) {
  if (chosen_.output(output).hidden) {
    return;
  }
  for (Recorder* sink : sinks_) {
    sink->change(time, output, value);
  }
}

void ChosenOutputs::row(Ticks time, std::span<const double> values) {
  std::ranges::transform(columns_, row_.begin(),
                         [&](std::size_t column) { return values[column]; });
  for (Recorder* sink : sinks_) {
    sink->row(time, row_);
  }
}

void ChosenOutputs::rows_caught_up() {
  for (Recorder* sink : sinks_) {
    sink->rows_caught_up();
  }
}

}  // namespace tandem
