#include "sdk/c/session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

namespace tandem::c_api {

void Session::fail(const std::string& message, ExitStatus how) {
  if (status == ExitStatus::success) {
    error = message;
    status = how;
  }
}

/// A bus that expects other ports will say so once it has seen the Ready.
void Session::number_ports(const Welcome& welcome) {
  wire_ = port_differences(welcome.description, own).empty() ? welcome.description : own;
  adopt_abilities(wire_, own);
  signals.resize(wire_.inputs.size(), Waveform(time_base));
  input_handles.resize(wire_.inputs.size());
  values.resize(wire_.outputs.size());
  for (DeclaredPort& declared : ports) {
    const PortIndex position = declared.position =
        *find_port(declared.is_input ? wire_.inputs : wire_.outputs, declared.port.name);
    if (declared.is_input) {
      signals[position].add({position, 0, {wire_.inputs[position].initial}});
      input_handles[position] = static_cast<int>(&declared - ports.data());
    }
  }
}

void Session::join() {
  address = address ? *address : BusAddress::from_environment();
  connection_ = std::make_unique<BusConnection>(*address);
  const Welcome& welcome = connection_->welcome();
  time_base = welcome.time_base;
  number_ports(welcome);
  std::vector<std::string> names;
  for (const auto& [name, place] : parameters) {
    names.push_back(name);
  }
  for (const auto& [name, value] : welcome.parameters) {
    if (!parameters.contains(name)) {
      throw InputError("there is no parameter " + in_quotes(name) + suggestion(name, names));
    }
    *parameters[name] = value;
  }
  if (own.domain == Domain::discrete) {
    discrete_.emplace(wire_, welcome.stop);
  } else {
    continuous_.emplace(wire_, welcome.stop);
  }
}

void Session::take_inputs() {
  const auto take = [this](const WaveSegment& segment) {
    signals[segment.port].add(segment);
    if (request_->kind != Request::Kind::evaluate) {  // the last advance may still be read
      signals[segment.port].forget(now);
    }
  };
  for (const Input& input : request_->inputs) {
    take(input.as_segment(now));
  }
  std::ranges::for_each(request_->waveforms, take);
}

/// Cuts what a TANDEM_ADVANCE has given to the time that it covered.
void Session::append_waveforms() {
  for (const PortIndex port : request_->recorded) {
    if (reaction.time <= now) {
      break;
    }
    const auto found = given.find(port);
    if (found == given.end() || found->second.segments().front().start > now) {
      throw RunError("TANDEM_ADVANCE gave no segment that starts by tandem_now for the output " +
                     in_quotes(wire_.outputs[port].name));
    }
    Waveform& waveform = found->second;
    waveform.cut(reaction.time);
    for (std::size_t i = waveform.position(now); i < waveform.segments().size(); ++i) {
      const WaveSegment& segment = waveform.segments()[i];
      reply.waveforms.push_back(segment.from(std::max(now, segment.start), time_base));
    }
  }
  given.clear();
}

Tasks Session::discrete_tasks() {
  now = request_->now.ticks;
  if (request_->kind == Request::Kind::finish) {
    discrete_->finish();
    co_yield TANDEM_FINISH;
    co_return;
  }
  reaction.time = discrete_->begin_step(*request_);
  reaction.outputs.clear();
  take_inputs();
  due = wake == now;
  wake = due ? never : wake;
  if (!reaction.stop) {
    co_yield TANDEM_STEP;
  }
  reaction.next = reaction.stop ? never : wake;
  discrete_->end_step(reaction, reply);
}

void Session::append_values(std::vector<double>& list) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!values[i] && wire_.outputs[i].type != PortType::event) {
      throw RunError("TANDEM_READ did not set the output " + in_quotes(wire_.outputs[i].name));
    }
    list.push_back(std::exchange(values[i], std::nullopt).value_or(0));
  }
}

Tasks Session::continuous_tasks() {
  const Request& request = *request_;
  for (const Ticks time : request.sample_times) {
    now = time;
    co_yield TANDEM_READ;
    append_values(reply.samples);
  }
  now = request.now.ticks;
  if (request.kind == Request::Kind::finish) {
    continuous_->finish();
    co_yield TANDEM_FINISH;
    co_return;
  }
  const automata::Channel asked = continuous_->begin(request);
  take_inputs();
  jumps.clear();
  until = request.until;
  reaction = {.time = until};
  if (asked == automata::Channel::BackToCont) {
    now = until;
    co_yield TANDEM_RETREAT;
  }
  for (std::size_t stalls = 0; asked == automata::Channel::DataToCont;) {
    co_yield TANDEM_ADVANCE;
    append_waveforms();
    if (!request.late_events || reaction.time >= until) {
      break;
    }
    stalls = reaction.time > now ? 0 : stalls + 1;
    if (stalls > max_microsteps) {
      throw RunError("its state events do not settle");
    }
    now = std::exchange(reaction.time, until);
    if (reaction.stop) {
      break;
    }
  }
  reply.stop = reaction.stop;
  continuous_->end(reaction.time, reply.stop || !reply.ports.empty() || !jumps.empty(), reply);
  now = asked == automata::Channel::AskCont ? request.now.ticks : reply.time;
  co_yield TANDEM_READ;
  append_values(reply.values);
  reply.before = jumps.empty() ? std::vector<double>() : reply.values;
  for (const auto& [position, value] : jumps) {
    reply.before[position] = value;
  }
}

/// The next task, or 0 once the run is over.
int Session::serve() {
  if (task == TANDEM_START) {
    connection_->ready(own);
  }
  while (true) {
    if (!tasks_) {
      request_ = &connection_->receive();
      reply.answer(*request_);
      check_shape(*request_, wire_);
      tasks_.emplace(discrete_ ? discrete_tasks() : continuous_tasks());
    }
    if (const int found = tasks_->next(); found != 0) {
      return found;
    }
    tasks_.reset();
    connection_->send(reply);
    const Request& answered = *std::exchange(request_, nullptr);
    if (answered.kind == Request::Kind::finish) {
      if (!answered.failure.empty()) {
        fail("the run failed: " + answered.failure);
        told_ = !connection_->welcome().results.empty();
      }
      connection_.reset();
      return 0;
    }
  }
}

/// Tells the bus of the error, and stays until the run has wound down.
void Session::give_up() {
  if (request_ == nullptr) {
    connection_->refuse({error, status == ExitStatus::bad_input});
  }
  while (request_ != nullptr) {
    reply.answer(*request_);
    reply.failed = true;
    reply.error = error;
    connection_->send(reply);
    request_ = request_->kind == Request::Kind::finish ? nullptr : &connection_->receive();
  }
  told_ = !connection_->welcome().results.empty();  // `tandem run` shares this output
}

void Session::hang_up() {
  task = 0;
  tasks_.reset();
  try {
    if (connection_) {
      give_up();
    }
  } catch (const BusLost&) {
    told_ = false;
  }
  connection_.reset();
  if (status != ExitStatus::success && !std::exchange(told_, true)) {
    fmt::print(stderr, "error: {}{}\n", address ? address->component + ": " : "", error);
  }
}

int Session::next() {
  const bool first = !std::exchange(joined_, true);
  try {
    if (status == ExitStatus::success && first) {
      join();
      task = TANDEM_START;
    } else if (status == ExitStatus::success) {
      task = connection_ ? serve() : throw RunError("tandem_next: the run is over");
    }
  } catch (const BusLost& lost) {
    fail(lost.what(), lost.bad_input ? ExitStatus::bad_input : ExitStatus::failed);
    connection_.reset();
  } catch (const InputError& bad) {
    fail(bad.what(), ExitStatus::bad_input);
  } catch (const std::exception& other) {
    fail(other.what());
  }
  if (status == ExitStatus::success) {
    return task;
  }
  hang_up();
  return TANDEM_ERROR;
}

void Session::leave() {
  if (task == TANDEM_FINISH) {
    next();
  } else if (connection_) {
    fail("the program closed its session before the run was over");
  }
  hang_up();
}

}  // namespace tandem::c_api
