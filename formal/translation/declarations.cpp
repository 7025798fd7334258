// The global declarations: the slots, and the data and functions of the scheduler.
#include <fmt/format.h>

#include <algorithm>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

constexpr const char* scheduler_declarations = R"(
// The scheduler.
clock t;     // since the start
clock gap;   // since the last instant
broadcast chan wake, look_now;
bool resting, settled, raised;
bool first = true;   // the first microstep of the instant
bool active = true;  // something has happened in this microstep
bool discard;        // no run does this
int[0,{machines}] turn;     // the machines before this one have had their turn

// Messages: first those that arrive in this microstep, then those for the next.
int[0,{ports}] queue_port[{places}];
number queue_value[{places}];
int[0,{places}] queued_count, arriving, passed;
number value;  // of the event that is being delivered

void post(int[0,{ports}] port, number v) {{
  queue_port[queued_count] = port;
  queue_value[queued_count] = v;
  queued_count++;
}}

// Within a component, a message goes ahead of those from the bus.
void pass(int[0,{ports}] port, number v) {{
  int[0,{places}] i = queued_count;
  while (i > passed) {{
    queue_port[i] = queue_port[i - 1];
    queue_value[i] = queue_value[i - 1];
    i--;
  }}
  queue_port[passed] = port;
  queue_value[passed] = v;
  passed++;
  arriving++;
  queued_count++;
}}

void pop() {{
  int[0,{places}] i = 1;
  value = queue_value[0];
  while (i < queued_count) {{
    queue_port[i - 1] = queue_port[i];
    queue_value[i - 1] = queue_value[i];
    i++;
  }}
  queued_count--;
  arriving--;
  queue_port[queued_count] = 0;
  queue_value[queued_count] = 0;
  active = true;
}}

int[0,{machines}] next_due() {{
  int[0,{machines}] i = turn;
  while (i < {machines} && !due[i]) {{
    i++;
  }}
  return i;
}}

bool may_move(int[0,{machines}] machine) {{
  return turn <= machine && next_due() >= machine;
}}

bool work() {{
  return queued_count > 0 || next_due() < {machines};
}}

void fail(int[0,32767] cause) {{
  if (fault == 0) {{
    fault = cause;
  }}
}}

number checked(number v, number low, number high, int[0,32767] cause) {{
  if (v >= low && v <= high) {{
    return v;
  }}
  fail(cause);
  return low;
}}
)";

constexpr const char* step_declarations = R"(
// A free input or an automaton does what it did not have to do.
void act() {{
  active = true;
  microsteps = 0;
{count_choice}}}

// One machine of a component moves in a microstep.
void moved(int[0,{machines}] machine, int[0,{machines}] next_component) {{
  if (!due[machine]) {{
    act();
  }}
  due[machine] = false;
  turn = next_component;
  active = true;
}}

// Takes the signals among the arriving messages out of the queue, and holds their values.
void hold_signals() {{
  int[0,{places}] i = 0;
  int[0,{places}] kept = 0;
  while (i < queued_count) {{
    if (i < arriving && queue_port[i] >= {first_signal}) {{
{hold}    }} else {{
      queue_port[kept] = queue_port[i];
      queue_value[kept] = queue_value[i];
      kept++;
    }}
    i++;
  }}
  while (queued_count > kept) {{
    queued_count--;
    arriving--;
    queue_port[queued_count] = 0;
    queue_value[queued_count] = 0;
  }}
  passed = 0;
}}

void open_microstep() {{
  arriving = queued_count;
  hold_signals();
}}

void end_microstep() {{
  open_microstep();
  turn = 0;
  value = 0;
{end_microstep}}}

void close_instant() {{
  first = true;
  active = false;
  microsteps = 0;
  gap = 0;
{end_instant}}}
)";

std::string initial_code(const Slot& slot) {
  return std::to_string(slot.domain.code(slot.initial).value_or(slot.domain.low));
}

/// Room for what two microsteps can send.
std::size_t queue_places(const FlatSystem& flat) {
  std::map<std::string, std::size_t> most;
  for (const FlatMachine& machine : flat.machines) {
    for (const MachineTransition& transition : machine.model.transitions) {
      std::size_t count = 0;
      for (const Assignment& emit : transition.emit) {
        count += machine.sinks[emit.target].size();
      }
      most[machine.component] = std::max(most[machine.component], count);
    }
  }
  for (const FreeInput& input : flat.free_inputs) {
    most[input.name] = input.is_chosen_anew() ? 0 : input.sinks.size();
  }
  for (const auto& [name, sinks] : flat.plant_outputs) {
    most[name] = sinks.size();
  }
  std::size_t total = 0;
  for (const auto& entry : most) {
    total += entry.second;
  }
  return std::max<std::size_t>(1, 2 * total);
}

std::string slot_declaration(const Slot& slot) {
  const std::string legend =
      slot.domain.table.empty() || !slot.needed
          ? ""
          : fmt::format("  // stands for {}", fmt::join(slot.domain.table, ", "));
  if (slot.kind == Slot::Kind::event) {
    return fmt::format("broadcast chan {};{}\n", slot.id, legend);
  }
  if (slot.kind == Slot::Kind::flag || slot.kind == Slot::Kind::state) {
    return fmt::format("bool {} = {};\n", slot.id, slot.initial != 0);
  }
  return slot.needed && slot.kind != Slot::Kind::free
             ? fmt::format("{} {} = {};{}\n", slot.domain.type(), slot.id, initial_code(slot),
                           legend)
             : "";
}

std::string step_functions(const NetworkBuilder& builder, std::size_t first_signal) {
  const FlatSystem& flat = builder.flat;
  std::string holding;
  std::string forgetting =
      flat.has_setters ? "  forget_values();\n" + builder.between_instants : "";
  std::string ending = flat.has_automata ? "  stuck = 0;\n" : "";
  for (const Slot& slot : flat.slots) {
    if (slot.kind == Slot::Kind::signal && slot.needed) {
      holding +=
          fmt::format("      if (queue_port[i] == {}) {{\n        {} = queue_value[i];\n      }}\n",
                      port_constant(slot), slot.id);
    }
    if (slot.kind == Slot::Kind::flag || (slot.flag && slot.needed)) {
      forgetting += fmt::format("  {} = {};\n", slot.id, initial_code(slot));
    }
  }
  for (std::size_t i = 0; i < flat.free_inputs.size(); ++i) {
    ending += fmt::format("  offered[{}] = false;\n", i);
    for (const Sink& sink : flat.free_inputs[i].sinks) {
      const Slot& slot = flat.slots[sink.slot];
      if (flat.free_inputs[i].is_chosen_anew() && slot.needed) {
        const std::string reset = fmt::format("  {} = {};\n", slot.id, initial_code(slot));
        ending += reset;
        forgetting += reset;
      }
    }
  }
  for (std::size_t m = 0; m < flat.machines.size(); ++m) {
    ending += flat.machines[m].model.is_automaton ? fmt::format("  due[{}] = false;\n", m) : "";
  }
  const int pace = builder.options.pace;
  const std::string counting =
      pace > 0 ? fmt::format("  if (acts <= {}) {{\n    acts++;\n  }}\n", pace) : "";
  return fmt::format(fmt::runtime(step_declarations), fmt::arg("machines", flat.machines.size()),
                     fmt::arg("places", queue_places(flat)), fmt::arg("count_choice", counting),
                     fmt::arg("first_signal", first_signal), fmt::arg("hold", holding),
                     fmt::arg("end_microstep", ending), fmt::arg("end_instant", forgetting));
}

/// The variables of the scheduler whose number or range depends on the system.
std::string scheduler_variables(const NetworkBuilder& builder) {
  const FlatSystem& flat = builder.flat;
  std::vector<std::string> due = builder.initially_due;
  due.resize(std::max<std::size_t>(1, flat.machines.size()), "false");
  std::string text = fmt::format("bool due[{}] = {{{}}};\n", due.size(), fmt::join(due, ", "));
  text += fmt::format("int[0,{}] microsteps;  // since the last free choice\n", microstep_limit);
  for (std::size_t i = 0; i < builder.legend.faults.size(); ++i) {
    text += fmt::format("// fault {}: {}\n", i + 1, builder.legend.faults[i].cause);
  }
  text += fmt::format("int[0,{}] fault, stuck;\n", builder.legend.faults.size());
  text += builder.scratch > 0 ? fmt::format("number scratch[{}];\n", builder.scratch) : "";
  text +=
      flat.free_inputs.empty() ? "" : fmt::format("bool offered[{}];\n", flat.free_inputs.size());
  text += flat.has_plant ? "urgent broadcast chan hurry;\n" : "";
  if (builder.options.pace > 0) {
    text += fmt::format("clock pace;\nint[0,{}] acts;  // free choices in this unit of time\n",
                        builder.options.pace + 1);
  }
  return text;
}

}  // namespace

std::string global_declarations(const NetworkBuilder& builder) {
  const FlatSystem& flat = builder.flat;
  std::string text = fmt::format("// Clocks count units of {}.\n", builder.unit.text());
  text += fmt::format("typedef int[{},{}] number;\n", -max_coded_integer - 1, max_coded_integer);
  text += builder.coder.declarations();
  for (const Slot& slot : flat.slots) {
    text += slot_declaration(slot);
    if (builder.options.plant.lagging.contains(slot.id)) {
      text += fmt::format("{} {} = {};\n", slot.domain.type(), PlantSeam::lagged(slot.id),
                          initial_code(slot));
    }
  }
  text += builder.lifetime_declarations;
  for (const FlatMachine& machine : flat.machines) {
    text += "chan " + machine.step_id + ";\n";
  }
  std::size_t ports = 0;
  std::size_t first_signal = 0;
  for (const Slot::Kind kind : {Slot::Kind::event, Slot::Kind::signal}) {
    first_signal = ports;
    for (const Slot& slot : flat.slots) {
      text += slot.kind == kind ? fmt::format("const int {} = {};\n", port_constant(slot), ports++)
                                : "";
    }
  }
  text += scheduler_variables(builder);
  text +=
      fmt::format(fmt::runtime(scheduler_declarations), fmt::arg("machines", flat.machines.size()),
                  fmt::arg("places", queue_places(flat)), fmt::arg("ports", ports));
  return text + setter_declarations(builder) + step_functions(builder, first_signal);
}

}  // namespace tandem
