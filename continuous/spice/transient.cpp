#include "continuous/spice/transient.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem::spice {
namespace {

constexpr std::size_t stack_bytes = std::size_t{64} << 20;  // only what is used takes memory

/// ngspice looks for included files in the current folder.
class WorkingFolder {
 public:
  explicit WorkingFolder(const std::filesystem::path& folder) {
    std::filesystem::current_path(folder);
  }
  WorkingFolder(const WorkingFolder&) = delete;
  WorkingFolder& operator=(const WorkingFolder&) = delete;
  ~WorkingFolder() {
    std::error_code ignored;
    std::filesystem::current_path(previous_, ignored);
  }

 private:
  std::filesystem::path previous_ = std::filesystem::current_path();
};

}  // namespace

Transient::Transient(const Circuit& circuit, Source source)
    : circuit_(circuit),
      source_(std::move(source)),
      stack_(std::make_unique_for_overwrite<char[]>(stack_bytes)),
      values_(circuit.meters.size()),
      was_unknown_(circuit.meters.size()) {
  for (const Port& input : circuit.description.inputs) {
    driven_.push_back(input.initial);
  }
  const WorkingFolder folder(circuit.file.parent_path());
  library_.emplace(static_cast<AnalysisListener&>(*this));
  getcontext(&theirs_);
  theirs_.uc_stack = {.ss_sp = stack_.get(), .ss_size = stack_bytes};
  theirs_.uc_link = &ours_;
  const std::uint64_t address = reinterpret_cast<std::uintptr_t>(this);
  makecontext(&theirs_, reinterpret_cast<void (*)()>(enter), 2,
              static_cast<unsigned>(address >> 32), static_cast<unsigned>(address));
  resume();
  for (const std::string& message : std::exchange(library_->messages(), {})) {
    // An input has no value in the netlist, which ngspice remarks on.
    if (message.find("has no value") == std::string::npos) {
      fmt::print(stderr, "{}: ngspice: {}\n", circuit.name, message);
    }
  }
}

/// makecontext passes only ints.
void Transient::enter(unsigned high, unsigned low) {
  reinterpret_cast<Transient*>(static_cast<std::uintptr_t>(std::uint64_t{high} << 32 | low))->run();
}

/// The stack is dropped in the middle of the analysis, so nothing on it may own anything by then.
void Transient::run() {
  try {
    analysis_ = prepare_analysis(circuit_, *library_);
  } catch (...) {
    error_ = std::current_exception();
  }
  if (!error_) {
    longest_ = limits().shortest(0);
    library_->run(analysis_.command);
  }
  finished_ = true;
}

void Transient::accept_point(const Value* const* values, int count) {
  const bool first = names_.empty();
  point_.resize(count + 1);
  for (int i = 0; i < count; ++i) {
    point_[i] = values[i]->real;
    time_ = values[i]->is_scale ? values[i]->real : time_;
    if (first) {
      names_.push_back(values[i]->is_scale ? "" : lower_case(values[i]->name));
    }
  }
  // With `uic`, nothing is solved before the first step.
  if (time_ > 0 || !analysis_.uses_initial_conditions) {
    swapcontext(&theirs_, &ours_);
  }
}

double Transient::source_value(std::string_view name, double time) {
  const std::size_t input = std::ranges::find(circuit_.sources, name) - circuit_.sources.begin();
  if (input == circuit_.sources.size()) {
    return 0;
  }
  driven_[input] = source_(input, time);
  if (time < edge_.end && !edge_.from.empty()) {
    const double share = (time - edge_.start) / (edge_.end - edge_.start);
    driven_[input] = std::lerp(edge_.from[input], driven_[input], share);
  }
  return driven_[input];
}

/// A pulse sets its next breakpoint only after a step that ngspice cut short for the last one. So
/// an uncut step must never end on a breakpoint by chance.
void Transient::choose_step(double& step) {
  const bool cut = step < wanted_;
  at_corner_ = cut && step <= longest_ * (1 + 1e-6);
  step = at_corner_ ? step : std::min(step / std::sqrt(step_headroom), longest_);
  const TimeBase& base = circuit_.base;
  if (tick_offset_ && !at_corner_ && step >= 2 * base.seconds(1) + 4 * *tick_offset_) {
    const double end = (time_ + step - *tick_offset_) * (1 + relative_rounding);
    const Ticks nearest = nearest_tick(base, end);
    const Ticks tick = base.seconds(nearest) > end ? nearest - 1 : nearest;
    step = std::min(step, base.seconds(tick) + *tick_offset_ - time_);
  }
}

void Transient::end_attempt(double next_step, bool rejected) {
  wanted_ = std::min(next_step, limits().ceiling() * step_headroom) * (1 - 1e-9);
  at_corner_ &= !rejected;
}

void Transient::change_level(std::string_view node, char level, double time) {
  for (std::size_t i = 0; i < values_.size(); ++i) {
    if (!circuit_.meters[i].is_digital || circuit_.meters[i].plus != node) {
      continue;
    }
    if (level == '0' || level == '1') {
      if (std::exchange(values_[i], level - '0') != level - '0') {
        level_change_ = std::min(time, level_change_.value_or(time));
      }
    } else if (!was_unknown_[i]) {
      was_unknown_[i] = true;
      fmt::print(stderr,
                 "{}: warning: the digital node {} is unknown at {:.9g} s; whenever it is, its "
                 "port keeps its last value\n",
                 circuit_.name, in_quotes(node), time);
    }
  }
}

void Transient::resume() {
  swapcontext(&ours_, &theirs_);
  if (finished_) {
    fail();
  }
  if (terminals_.size() != circuit_.meters.size()) {
    connect_meters();
  }
  for (std::size_t i = 0; i < values_.size(); ++i) {
    if (!circuit_.meters[i].is_digital) {
      values_[i] = point_[terminals_[i].first] - point_[terminals_[i].second];
    }
  }
}

void Transient::connect_meters() {
  for (std::string& name : names_) {
    if (name.starts_with("v(") && name.ends_with(')')) {  // a node whose name starts with a digit
      name = name.substr(2, name.size() - 3);
    }
  }
  for (const Meter& meter : circuit_.meters) {
    const auto index = [&](const std::string& name) -> std::size_t {
      const auto found = name.empty() ? names_.end() : std::ranges::find(names_, name);
      if (found == names_.end() && !name.empty()) {
        const bool is_digital = std::ranges::count(library_->event_nodes(), name) > 0;
        throw InputError(meter.where, "the circuit has no node or branch " + in_quotes(name) +
                                          (is_digital ? "; for a digital node, write d(node)"
                                                      : suggestion(name, names_)));
      }
      return found - names_.begin();
    };
    terminals_.emplace_back(index(meter.is_digital ? "" : meter.plus), index(meter.minus));
  }
}

void Transient::step(double longest) {
  level_change_.reset();
  longest_ = longest;
  library_->messages().clear();
  const double from = time_;
  resume();
  is_speeding_up_ = time_ - from > 1.5 * last_step_;
  last_step_ = time_ - from;
  ++step_count_;
}

/// After a breakpoint, a step does not build on earlier ones. Without the second, the trapezoidal
/// rule would hand the edge's charging current on for ever, with alternating signs.
void Transient::step_over_jump(double longest) {
  library_->set_breakpoint(time_);
  // Ending halfway, the edge leaves no sliver of a step.
  edge_ = {time_, time_ + longest / 2, driven_};
  while (time_ < edge_.end) {
    step(longest - (time_ - edge_.start));
  }
  library_->set_breakpoint(time_);
}

void Transient::fail() {
  if (error_) {
    std::rethrow_exception(error_);
  }
  if (terminals_.empty() && time_ == 0) {
    refuse_circuit(circuit_, *library_);
  }
  throw RunError(fmt::format("ngspice stopped at {:.9g} s:\n  {}", time_,
                             fmt::join(library_->messages(), "\n  ")));
}

}  // namespace tandem::spice
