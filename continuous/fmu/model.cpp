#include "continuous/fmu/model.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tandem::fmi {
namespace {

/// Calls `action` with each input variable, and the index of its first port.
template <typename Action>
void for_each_input(const Setup& setup, Action action) {
  std::size_t first = 0;
  for (const Values& input : setup.inputs) {
    action(input.variable, first, input.numbers.size());
    first += input.numbers.size();
  }
}

bool differ_in(std::span<const double> a, std::span<const double> b, std::size_t first,
               std::size_t count) {
  return !same_values(a.subspan(first, count), b.subspan(first, count));
}

bool is_at_start(const Values& source) {
  return source.numbers == source.variable.start ||
         std::ranges::all_of(source.numbers, [](double value) { return value == 0; });
}

}  // namespace

Model::Model(Setup setup) : setup_(std::move(setup)) {
  instantiate();
  if (!setup_.input_connected) {
    exit_initialization();
  }
}

void Model::instantiate() {
  instance_.emplace(setup_);
  was_read_ = was_read_early_ = has_left_early_ = false;
  written_.clear();
  for (const Port& port : setup_.description.inputs) {
    written_.push_back(port.initial);
  }
  // An array that a structural parameter resized has no start values of its own.
  for (const Values& input : setup_.inputs) {
    if (!input.variable.dimensions.empty() && !input.numbers.empty()) {
      instance_->set(input.variable.type, input.variable.reference, input.numbers);
    }
  }
}

void Model::start_afresh() {
  const std::vector<double> inputs = written_;
  instantiate();
  write_inputs(inputs, 0);
}

/// Some FMUs solve their initial equations only once, when they are first read. The inputs of time
/// 0 may depend on that reading, so an FMU whose inputs changed after it starts afresh with them.
void Model::exit_initialization() {
  if (was_read_early_) {
    start_afresh();
  }
  if (!std::exchange(has_left_early_, false)) {
    instance_->exit_initialization();
  }
  mode_ = has_event_mode() ? Mode::event : Mode::running;
  moved();
}

bool Model::is_event(std::span<const double> inputs, bool jump) const {
  for_each_input(setup_, [&](const Variable& variable, std::size_t first, std::size_t count) {
    jump |= !variable.continuous && differ_in(inputs, written_, first, count);
  });
  return jump && has_event_mode();
}

bool Model::write_inputs(std::span<const double> inputs, Ticks now) {
  if (ended() || same_values(inputs, written_)) {
    return false;
  }
  if (has_left_early_) {
    instantiate();
  }
  // Between steps the standard allows no get after a set, so the outputs stay as they were.
  const bool between_steps = running() && !setup_.model_exchange;
  if (between_steps) {
    fetch_outputs();
  }
  was_read_early_ = was_read_ && mode_ == Mode::initializing;
  outputs_known_ = between_steps;
  bool direct = false;
  for_each_input(setup_, [&](const Variable& variable, std::size_t first, std::size_t count) {
    if (!differ_in(inputs, written_, first, count) ||
        (running() && has_event_mode() && !variable.continuous)) {
      return;
    }
    for (std::size_t port = first; port < first + count; ++port) {
      if (!fits(variable.type, inputs[port])) {
        throw RunError(fmt::format("the type of the input {} cannot hold {}, at {} s",
                                   in_quotes(setup_.description.inputs[port].name), inputs[port],
                                   setup_.base.decimal(now)));
      }
      written_[port] = inputs[port];
    }
    instance_->set(variable.type, variable.reference, inputs.subspan(first, count));
    direct = direct || setup_.description.inputs[first].feeds_through;
  });
  return direct;
}

void Model::get_sources() {
  for (Values& source : setup_.sources) {
    if (!source.numbers.empty()) {
      instance_->get(source.variable.type, source.variable.reference, source.numbers);
    }
  }
}

/// Some co-simulation FMUs compute nothing until they leave initialization mode, and the system
/// would start from their start values. One that shows only those is made to leave the mode, and
/// starts afresh if an input then changes.
void Model::fetch_outputs() {
  if (outputs_known_) {
    return;
  }
  get_sources();
  if (mode_ == Mode::initializing && !setup_.model_exchange && !has_left_early_ &&
      !setup_.sources.empty() && std::ranges::all_of(setup_.sources, is_at_start)) {
    try {
      instance_->exit_initialization();
      has_left_early_ = true;
      get_sources();
    } catch (const Refusal&) {  // the inputs may not be the final ones
      start_afresh();
    }
  }
  outputs_known_ = was_read_ = true;
}

void Model::get_signals(std::span<double> outputs) {
  fetch_outputs();
  std::ranges::transform(setup_.taps, outputs.begin(), [this](const Tap& tap) {
    return setup_.sources[tap.source].numbers[tap.element];
  });
}

Reading Model::read(Ticks now, const std::vector<double>& inputs) {
  std::vector<double> signals;
  signals.reserve(setup_.description.outputs.size());
  signals.resize(setup_.taps.size());
  get_signals(signals);
  return setup_.events.judge(setup_.base.seconds(now), std::move(signals), inputs);
}

void Model::begin_event() {
  if (running() && has_event_mode()) {
    instance_->enter_event_mode();
    mode_ = Mode::event;
  }
}

Request Model::iterate(Ticks now) {
  bool states_changed = false;
  for (int round = 0; round < max_event_rounds; ++round) {
    Request request = instance_->update_discrete_states();
    states_changed |= request.states_changed;
    if (!request.event || request.terminate) {
      request.states_changed = states_changed;
      return request;
    }
  }
  throw RunError(fmt::format("the FMU's event iteration at {} s does not settle in {} rounds",
                             setup_.base.decimal(now), max_event_rounds));
}

Request Model::update(Ticks now) {
  if (mode_ == Mode::initializing) {
    exit_initialization();
  }
  Request request;
  if (mode_ == Mode::event) {
    request = iterate(now);
    moved();
    fetch_outputs();
    if (!request.terminate) {
      instance_->exit_event_mode();
    }
    mode_ = request.terminate ? Mode::ended : Mode::running;
  }
  return request;
}

void Model::keep_to_grid() {
  if (setup_.max_step < setup_.description.step) {
    setup_.step = setup_.base.duration(setup_.max_step);
  }
  setup_.quantum = setup_.step;
  setup_.description.on_grid = true;
}

Model::Snapshot Model::save() {
  std::vector<double> outputs(setup_.taps.size());
  get_signals(outputs);
  return {instance_->save(), written_, std::move(outputs)};
}

void Model::restore(const Snapshot& snapshot) {
  instance_->restore(snapshot.state);
  ++restores_;
  written_ = snapshot.inputs;
  for (std::size_t i = 0; i < setup_.taps.size(); ++i) {
    setup_.sources[setup_.taps[i].source].numbers[setup_.taps[i].element] = snapshot.outputs[i];
  }
  mode_ = Mode::running;
  outputs_known_ = true;
}

void Model::finish(Ticks now) {
  if (ended()) {
    fmt::print(stderr, "{}: the FMU asked to end the simulation at {} s\n", setup_.name,
               setup_.base.decimal(now));
  }
  if (mode_ != Mode::initializing) {
    instance_->terminate();
  }
}

}  // namespace tandem::fmi
