#include "interfaces/continuous_interface.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tandem {

using automata::Channel;

ContinuousInterface::ContinuousInterface(Description description, Ticks stop)
    : description_(std::move(description)), automaton_({.CONTINUOUS = 1, .STOP = stop}, 0) {
  automaton_.irreversible = description_.can_retreat ? 0 : 1;
}

Channel ContinuousInterface::begin(const Request& request) {
  const bool advances = request.kind == Request::Kind::advance;
  answer_channel_ = advances ? Channel::Reached : Channel::Values;
  automaton_.Time = request.now.ticks;
  automaton_.Until = request.until;
  automaton_.Inputs = request.has_inputs();
  automaton_.receive(advances                                 ? Channel::Advance
                     : request.kind == Request::Kind::retreat ? Channel::Retreat
                                                              : Channel::Evaluate);
  try {
    return automaton_.send();
  } catch (const IllegalStep& step) {
    throw IllegalStep(
        step, fmt::format("{} at tick {} until {}, for a simulator at {}", to_string(request.kind),
                          request.now.ticks, request.until, automaton_.tc));
  }
}

void ContinuousInterface::end(Ticks time, bool state_event, Reply& reply) {
  const Ticks from = automaton_.tc;
  automaton_.Time = time;
  automaton_.StateEvent = state_event;
  automaton_.receive(Channel::DataFromCont);
  expect_channel(automaton_, answer_channel_, [&] {
    return fmt::format("asked to go from tick {} to {}, the simulator is at {} with {} state event",
                       from, automaton_.tcn, time, state_event ? "a" : "no");
  });
  reply.time = automaton_.Time;
  reply.state_event = automaton_.StateEvent;
  reply.paused = automaton_.Paused;
}

void ContinuousInterface::finish() {
  automaton_.receive(Channel::Finish);
}

void ContinuousInterface::sample(const Request& request, ContinuousSimulator& simulator,
                                 Reply& reply) const {
  const std::size_t width = description_.outputs.size();
  const Ticks earliest = description_.can_retreat ? advanced_from_ : automaton_.tc;
  for (const Ticks time : request.sample_times) {
    if (time < earliest || time > automaton_.tc) {
      throw RunError(fmt::format("tick {} is outside the last advance, and cannot be read", time));
    }
    reply.samples.resize(reply.samples.size() + width);
    simulator.read(time, std::span(reply.samples).last(width));
  }
}

void ContinuousInterface::advance(const Request& request, ContinuousSimulator& simulator,
                                  Reply& reply) {
  const Ticks until = automaton_.Until;
  advanced_from_ = automaton_.Time;
  bool state_event = false;
  Ticks reached = advanced_from_;
  if (!request.recorded.empty() || request.one_step) {
    simulator.record(request.recorded, request.tolerance, request.one_step);
  }
  for (std::size_t stalls = 0;;) {
    stop_.time = 0;
    stop_.state_event = false;
    stop_.ends_run = false;

    stop_.fired.clear();
    stop_.before.clear();
    simulator.advance(until, stop_);
    state_event = state_event || stop_.state_event || stop_.ends_run || !stop_.fired.empty();
    reply.ports.insert(reply.ports.end(), stop_.fired.begin(), stop_.fired.end());
    reply.stop = stop_.ends_run;
    if (request.late_events && stop_.ends_run) {
      stop_.time = until;  // others that cannot retreat are there already
    }
    if (!request.late_events || stop_.time >= until) {
      break;
    }
    stalls = stop_.time > reached ? 0 : stalls + 1;
    reached = stop_.time;
    if (stalls > max_microsteps) {
      throw RunError("its state events do not settle");
    }
  }
  if (!request.recorded.empty() && stop_.time > advanced_from_) {
    const Ticks covered = simulator.give_waveforms(advanced_from_, reply.waveforms);
    if (covered < stop_.time) {
      simulator.retreat(covered);
      reply.ports.clear();
      reply.stop = false;
      end(covered, false, reply);
      return;
    }
  }
  reply.before = stop_.before;
  end(stop_.time, state_event, reply);
}

void ContinuousInterface::serve(const Request& request, ContinuousSimulator& simulator,
                                Reply& reply) {
  reply.answer(request);
  check_shape(request, description_);
  try {
    sample(request, simulator, reply);
  } catch (...) {
    reply.samples.clear();
    throw;
  }
  if (request.kind == Request::Kind::finish) {
    finish();
    reply.statistics = simulator.finish();
    return;
  }
  const Channel task = begin(request);
  if (task != Channel::BackToCont && !request.inputs.empty()) {
    simulator.set_inputs(request.inputs);
  }
  if (task != Channel::BackToCont && !request.waveforms.empty()) {
    simulator.set_waveforms(request.waveforms);
  }
  if (task == Channel::DataToCont) {
    advance(request, simulator, reply);
  } else {
    if (task == Channel::BackToCont) {
      simulator.retreat(automaton_.Until);
    }
    end(automaton_.Until, false, reply);
  }
  reply.values.resize(description_.outputs.size());
  simulator.read(task == Channel::AskCont ? request.now.ticks : reply.time, reply.values);
}

}  // namespace tandem
