#include "engine/sweep/measures.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "model/system/setting.hpp"

namespace tandem::sweep {

Measure::Measure(const std::string& text) {
  const SourceLocation where{"--measure " + in_quotes(text)};
  const std::size_t open = text.find('(');
  if (open == std::string::npos || !text.ends_with(')')) {
    throw InputError(where, "write a function of one port, as in max(room.temp)");
  }
  const std::size_t equals = text.rfind('=', open);
  const std::size_t start = equals == std::string::npos ? 0 : equals + 1;
  const std::string name(trim(text.substr(start, open - start)));
  function = static_cast<Function>(
      Setting("", name, where).as_choice({"final", "min", "max", "mean", "time"}));
  port = trim(text.substr(open + 1, text.size() - open - 2));
  column = start > 0 ? std::string(trim(text.substr(0, equals))) : name + "(" + port + ")";
  if (start > 0 && !is_valid_name(column)) {
    throw InputError(where, "a measure's name has letters, digits and underscores");
  }
}

MeasureRecorder::MeasureRecorder(const std::vector<Measure>& measures, const Wiring& wiring,
                                 TimeBase base)
    : base_(base) {
  const std::vector<PortRef> columns = signal_columns(wiring);
  for (const Measure& measure : measures) {
    try {
      const Observed observed = wiring.resolve(measure.port);
      if (observed.is_input) {
        throw InputError(measure.port + " is an input; measure the output that drives it");
      }
      const PortType type = wiring.output(observed.port).type;
      if (type ==
          (measure.function == Measure::Function::time ? PortType::continuous : PortType::event)) {
        throw InputError(measure.port + (type == PortType::event
                                             ? " is an event, which has only a time"
                                             : " varies continuously; take the time of an event"));
      }
      Tally& tally = tallies_.emplace_back(Tally{measure.function, observed.port});
      if (type == PortType::continuous) {
        tally.column = std::ranges::find(columns, observed.port) - columns.begin();
      }
    } catch (const InputError& error) {
      throw InputError({"--measure " + in_quotes(measure.column)}, error.what());
    }
  }
}

/// A held value that is replaced at the instant at which it came does not count.
void MeasureRecorder::Tally::move_to(Ticks later, double next) {
  if (column || later > time) {
    const double counted = column ? next : value;
    least = std::min(least, counted);
    most = std::max(most, counted);
    integral += (value + counted) / 2 * static_cast<double>(later - time);
  }
  time = later;
  value = next;
}

void MeasureRecorder::change(Ticks time, PortRef output, double value) {
  for (Tally& tally : tallies_) {
    if (tally.output == output) {
      tally.move_to(time, value);
      tally.first_change = tally.first_change.value_or(time);
    }
  }
}

void MeasureRecorder::row(Ticks time, std::span<const double> values) {
  for (Tally& tally : tallies_) {
    if (tally.column) {
      tally.move_to(time, values[*tally.column]);
    }
  }
}

std::vector<double> MeasureRecorder::results(Ticks end) const {
  std::vector<double> results;
  for (Tally tally : tallies_) {
    tally.move_to(end, tally.value);
    const std::array all{tally.value, std::min(tally.least, tally.value),
                         std::max(tally.most, tally.value),
                         end > 0 ? tally.integral / static_cast<double>(end) : tally.value,
                         tally.first_change ? base_.seconds(*tally.first_change) : std::nan("")};
    results.push_back(all.at(static_cast<std::size_t>(tally.function)));
  }
  return results;
}

}  // namespace tandem::sweep
