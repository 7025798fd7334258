#include "engine/results/csv_writer.hpp"

#include "base/csv.hpp"
#include "base/number_text.hpp"

namespace tandem {

CsvWriter::CsvWriter(const Wiring& wiring, TimeBase base, OutputFile& events, OutputFile& signals)
    : base_(base), events_(events), signals_(signals) {
  for (const Participant& participant : wiring.participants) {
    std::vector<std::string>& names = names_.emplace_back();
    for (const Port& port : participant.description.outputs) {
      names.push_back("," + csv_field(participant.name + "." + port.name));
    }
  }
  events_.append("time,source,value\n");
  line_ = "time";
  for (const PortRef column : signal_columns(wiring)) {
    line_ += names_[index(column.participant)][column.port];
  }
  signals_.append(line_ += '\n');
}

void CsvWriter::change(Ticks time, PortRef output, double value) {
  line_.clear();
  base_.append_decimal(line_, time);
  line_ += names_[index(output.participant)][output.port];
  append_number(line_ += ',', value);
  events_.append(line_ += '\n');
}

void CsvWriter::row(Ticks time, std::span<const double> values) {
  line_.clear();
  base_.append_decimal(line_, time);
  for (const double value : values) {
    append_number(line_ += ',', value);
  }
  signals_.append(line_ += '\n');
}

}  // namespace tandem
