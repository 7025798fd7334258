#include "bus/master/sampler.hpp"

#include <algorithm>
#include <limits>
#include <ranges>

namespace tandem {

std::vector<PortRef> signal_columns(const Wiring& wiring) {
  std::vector<PortRef> columns;
  for (std::size_t participant = 0; participant < wiring.participants.size(); ++participant) {
    const std::vector<Port>& outputs = wiring.participants[participant].description.outputs;
    for (PortIndex port = 0; port < outputs.size(); ++port) {
      if (outputs[port].type != PortType::event && !outputs[port].hidden) {
        columns.push_back({ParticipantId(participant), port});
      }
    }
  }
  return columns;
}

Sampler::Sampler(const Wiring& wiring, TimeBase base, Duration step, Recorder& recorder)
    : base_(base), step_(step), recorder_(recorder) {
  std::size_t outputs = 1;
  for (const Participant& participant : wiring.participants) {
    sources_.push_back({std::vector<int>(participant.description.outputs.size(), -1)});
    outputs += participant.description.outputs.size();
  }
  for (const PortRef column : signal_columns(wiring)) {
    Source& source = sources_[index(column.participant)];
    source.column[column.port] = static_cast<int>(current_.size());
    if (wiring.output(column).type == PortType::continuous) {
      source.continuous.push_back(column.port);
    }
    current_.push_back(0);
  }
  constexpr std::size_t values_in_waiting = std::size_t{1} << 18;
  capacity_ = std::clamp<std::size_t>(values_in_waiting / outputs, 2, 1024);
  limit_ = output_time(static_cast<std::int64_t>(capacity_));
}

void Sampler::arrive(ParticipantId plant, std::span<const double> outputs) {
  Source& source = sources_[index(plant)];
  if (source.known_at != now_) {
    source.known_at = now_;
    for (const PortIndex port : source.continuous) {
      current_[source.column[port]] = outputs[port];
    }
  }
}

void Sampler::set(PortRef output, double value) {
  const int column = sources_[index(output.participant)].column[output.port];
  if (column >= 0 && current_[column] != value) {
    overwritten_.emplace_back(column, current_[column]);
    current_[column] = value;
  }
}

void Sampler::change(PortRef output, double value) {
  recorder_.change(now_, output, value);
  set(output, value);
  ++changes_ahead_;
}

Sampler::Row& Sampler::add_row(Ticks time) {
  Row& row = rows_.emplace_back(Row{time, current_});
  for (Source& source : sources_) {
    if (source.known_at != time && !source.continuous.empty()) {
      for (const PortIndex port : source.continuous) {
        row.values[source.column[port]] = std::numeric_limits<double>::quiet_NaN();
      }
      source.holes.push_back(&row);
      ++row.holes;
    }
  }
  return row;
}

void Sampler::end_instant(bool last) {
  if (state_event_) {
    Row& before = add_row(now_);
    for (const auto& [column, value] : overwritten_ | std::views::reverse) {
      before.values[column] = value;
    }
  }
  if (state_event_ || last || next_ == now_) {
    add_row(now_);
  }
  if (next_ == now_) {
    next_ = output_time(++count_);
  }
  state_event_ = false;
  overwritten_.clear();
}

void Sampler::move(Ticks time) {
  end_instant(false);
  for (; next_ < time; next_ = output_time(++count_)) {
    add_row(next_);
  }
  now_ = time;
  if (now_ >= limit_) {
    limit_ = output_time(count_ + static_cast<std::int64_t>(capacity_));
  }
  write_complete_rows();
}

void Sampler::close() {
  end_instant(true);
  write_complete_rows();
}

void Sampler::ask(ParticipantId plant, std::vector<Ticks>& times) {
  Source& source = sources_[index(plant)];
  times.clear();
  source.asked.insert(source.asked.end(), source.holes.begin(), source.holes.end());
  source.holes.clear();
  for (const Row* row : source.asked) {
    if (times.empty() || times.back() != row->time) {
      times.push_back(row->time);
    }
  }
}

void Sampler::fill(ParticipantId plant, std::span<const double> samples) {
  if (samples.empty() || sources_[index(plant)].asked.empty()) {
    return;
  }
  Source& source = sources_[index(plant)];
  Ticks time = source.asked.front()->time;
  for (Row* row : source.asked) {
    if (row->time != time) {
      time = row->time;
      samples = samples.subspan(source.column.size());
    }
    for (const PortIndex port : source.continuous) {
      row->values[source.column[port]] = samples[port];
    }
    --row->holes;
  }
  source.asked.clear();
  write_complete_rows();
}

void Sampler::abandon() {
  for (Row& row : rows_) {
    row.holes = 0;
  }
  write_complete_rows();
}

void Sampler::write_complete_rows() {
  for (; !rows_.empty() && rows_.front().holes == 0; rows_.pop_front()) {
    recorder_.row(rows_.front().time, rows_.front().values);
  }
  if (rows_.empty() && changes_ahead_ > 0) {
    changes_ahead_ = 0;
    recorder_.rows_caught_up();
  }
}

}  // namespace tandem
