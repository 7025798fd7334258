// The process Bus. Time passes only in `idle`. An instant is a series of microsteps; in each, the
// machines that are due move, and then the queue is delivered. An attempt at an instant or
// microstep in which nothing happens ends in `discarded`.
#include <fmt/format.h>

#include <algorithm>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

class BusProcess {
 public:
  explicit BusProcess(NetworkBuilder& builder) : builder_(builder), flat_(builder.flat) {}

  uppaal::Template build() {
    process_.name = "Bus";
    const int start = location("start", "The initial values, before time 0 has been run.");
    idle_ = location("idle", "Between instants.");
    process_.locations[idle_].committed = false;
    if (const std::optional<Duration>& until = builder_.options.until) {
      process_.locations[idle_].invariant = fmt::format("t <= {}", builder_.units(*until));
    }
    const int waking = location("waking");
    moving_ = location("moving", "The machines that are due take their internal transitions.");
    delivering_ = location("delivering", "Events arrive, one at a time.");
    stepped_ = location("stepped", "A microstep is complete.");
    failed_ = location("failed", "A run would end with an error here.");
    discarded_ = location("discarded", "No run comes here.");
    edge(start, waking, "", look(), joined_text(builder_.first_schedules, ", "));
    if (flat_.has_plant) {
      process_.initial = location("booting", "The plant takes its first, committed, steps.");
      make_urgent(process_.initial);
      edge(process_.initial, start, "", "", "raised = false");
    }
    add_instant_start(waking);
    edge(waking, moving_, "", "wake!", flat_.has_plant ? "open_microstep()" : "");
    add_moves();
    add_deliveries();
    add_free_inputs();
    add_microstep_end();
    builder_.legend.edges.push_back(std::move(meanings_));
    return std::move(process_);
  }

 private:
  int location(const std::string& name, const std::string& comment = "") {
    process_.locations.push_back({.name = name, .committed = true, .comment = comment});
    return static_cast<int>(process_.locations.size()) - 1;
  }

  /// Time cannot pass there either, but the plant can move.
  void make_urgent(int location) {
    process_.locations[location].committed = false;
    process_.locations[location].urgent = true;
  }

  void edge(int from, int to, const std::string& guard, const std::string& sync = "",
            const std::string& update = "", EdgeMeaning meaning = {}) {
    process_.edges.push_back({from, to, {}, guard, sync, update});
    meanings_.push_back(meaning);
  }

  std::string look() const { return builder_.has_observers ? PlantSeam::look : ""; }

  std::string forget_values() const { return flat_.has_setters ? ", forget_values()" : ""; }

  void select_value(const FreeInput& input) {
    process_.edges.back().select = "v : " + flat_.slots[input.slot].domain.type();
  }

  /// Puts the choice of the free signals' values before `next`, and returns where it starts.
  int after_choosing_signals(int next) {
    for (std::size_t i = flat_.free_inputs.size(); i-- > 0;) {
      const FreeInput& input = flat_.free_inputs[i];
      if (!input.is_chosen_anew() || !flat_.slots[input.slot].needed) {
        continue;
      }
      std::vector<std::string> updates;
      for (const Sink& sink : input.sinks) {
        const Slot& slot = flat_.slots[sink.slot];
        const Term value = builder_.term(Expression::name(flat_.slots[input.slot].key), "v");
        updates.push_back(slot.needed ? slot.id + " = " + builder_.code_for(slot, value) : "");
      }
      const int reading = location(builder_.identifiers.fresh("read_" + input.name));
      edge(reading, next, "", "", joined_text(updates, ", "), {EdgeMeaning::Kind::signal_known, i});
      select_value(input);
      next = reading;
    }
    return next;
  }

  void add_instant_start(int waking) {
    int next = after_choosing_signals(waking);
    if (builder_.options.pace > 0) {
      const int pacing = location("pacing");
      edge(pacing, next, "pace >= 1", "", "pace = 0, acts = 0");
      edge(pacing, next, "pace < 1");
      next = pacing;
    }
    beginning_ = next;
    const EdgeMeaning begins{EdgeMeaning::Kind::instant};
    const bool direct = next == waking && !flat_.has_plant;
    edge(idle_, direct ? moving_ : next, flat_.has_plant ? "gap > 0 && !raised" : "gap > 0",
         direct ? "wake!" : "", "resting = false, settled = false", begins);
    if (flat_.has_plant) {
      edge(idle_, next, "raised", "hurry!", "resting = false, raised = false, active = true",
           begins);
    }
  }

  void add_moves() {
    for (std::size_t m = 0; m < flat_.machines.size(); ++m) {
      const FlatMachine& machine = flat_.machines[m];
      edge(moving_, moving_,
           machine.model.is_automaton ? fmt::format("may_move({})", m)
                                      : fmt::format("next_due() == {}", m),
           machine.step_id + "!", fmt::format("moved({}, {})", m, machine.component_end));
    }
    const std::string done = fmt::format("next_due() == {}", flat_.machines.size());
    const bool closed = flat_.free_inputs.empty();
    edge(moving_, delivering_, done + (closed ? " && (active || arriving > 0)" : ""), "",
         "turn = 0, hold_signals()");
    if (closed) {
      edge(moving_, discarded_, done + " && !active && arriving == 0");
    }
  }

  void add_deliveries() {
    for (std::size_t s = 0; s < flat_.slots.size(); ++s) {
      const Slot& slot = flat_.slots[s];
      if (slot.kind != Slot::Kind::event) {
        continue;
      }
      std::vector<std::string> updates{"pop()"};
      if (slot.watch) {
        builder_.send({{*slot.watch}}, Expression::name(slot.key), "value", false, updates);
      }
      edge(delivering_, delivering_, "arriving > 0 && queue_port[0] == " + port_constant(slot),
           slot.id + "!", joined_text(updates, ", "), {EdgeMeaning::Kind::delivery, s});
    }
  }

  void add_free_inputs() {
    for (std::size_t i = 0; i < flat_.free_inputs.size(); ++i) {
      const FreeInput& input = flat_.free_inputs[i];
      if (input.is_chosen_anew()) {
        continue;
      }
      // What is held or watched must be known from the microstep in which it is sent.
      const bool at_once =
          !input.is_held && std::ranges::all_of(input.sinks, [this](const Sink& sink) {
            return flat_.slots[sink.slot].kind == Slot::Kind::event;
          });
      std::vector<std::string> updates{fmt::format("offered[{}] = true, act()", i)};
      builder_.send(input.sinks, Expression::name(flat_.slots[input.slot].key), "v", at_once,
                    updates);
      updates.emplace_back(at_once ? "passed = 0" : "");
      edge(delivering_, delivering_,
           fmt::format("arriving == 0 && !offered[{}]{}", i, at_once ? " && !first" : ""), "",
           joined_text(updates, ", "),
           {at_once ? EdgeMeaning::Kind::input_now : EdgeMeaning::Kind::input_sent, i});
      select_value(input);
    }
  }

  void add_microstep_end() {
    const std::string real = flat_.free_inputs.empty() ? "active" : "(active || first)";
    edge(delivering_, stepped_, "arriving == 0 && !discard && fault == 0 && " + real, "",
         "end_microstep()", {EdgeMeaning::Kind::microstep});
    edge(delivering_, failed_, "arriving == 0 && !discard && fault != 0");
    edge(delivering_, discarded_, "arriving == 0 && (discard || (fault == 0 && !" + real + "))");
    edge(discarded_, discarded_, "");
    int after = stepped_;
    if (builder_.has_observers) {
      after = location("looked");
      edge(stepped_, after, "", look());
    }
    after = after_plant_has_caught_up(after);
    if (flat_.has_automata) {
      const int probing = location("probing", "Must an automaton move before time can pass?");
      edge(after, after_choosing_signals(probing), "");
      after = location("woken");
      edge(probing, after, "", "wake!");
    }
    edge(after, flat_.has_automata ? moving_ : after_choosing_signals(moving_),
         fmt::format("{}microsteps < {}", flat_.is_open() ? "" : "work() && ", microstep_limit), "",
         "first = false, active = false, microsteps++" + forget_values());
    fail_at_microstep_limit(after, "work()");
    if (flat_.has_automata) {
      edge(after, failed_, "!work() && stuck != 0", "", "fault = stuck");
    }
    add_instant_end(after);
  }

  /// Passes through `stepped` once more if the plant has new values to take.
  int after_plant_has_caught_up(int before) {
    std::vector<std::string> differences;
    std::vector<std::string> updates;
    for (const std::string& variable : builder_.options.plant.lagging) {
      differences.push_back(PlantSeam::lagged(variable) + " != " + variable);
      updates.push_back(PlantSeam::lagged(variable) + " = " + variable);
    }
    if (updates.empty()) {
      return before;
    }
    const int after = location("evaluated", "The plant's outputs follow its new inputs.");
    edge(before, stepped_, joined_text(differences, " || "), "", joined_text(updates, ", "));
    edge(before, after, "!(" + joined_text(differences, " || ") + ")");
    return after;
  }

  void fail_at_microstep_limit(int from, const std::string& goes_on) {
    const std::size_t loop = builder_.fault(
        {Fault::Kind::loop,
         fmt::format("an instant does not settle within {} microsteps", microstep_limit)});
    edge(from, failed_, fmt::format("{} && microsteps == {}", goes_on, microstep_limit), "",
         fmt::format("fault = {}", loop));
  }

  void add_instant_end(int after) {
    const int settled = location("complete", "The instant has settled; its events still count.");
    edge(after, settled, "!work() && active && stuck == 0", "", "settled = true");
    if (builder_.has_observers) {
      const int closing = location("closing");
      const int closed = location("closed");
      edge(settled, closing, "", look());
      edge(closing, closed, "", "", "close_instant()");
      edge(closed, idle_, "", look(), "resting = true");
    } else {
      edge(settled, idle_, "", "", "close_instant(), resting = true");
    }
    if (!builder_.options.plant.unsettled.empty()) {
      add_lingering(settled);
    }
  }

  /// A new input or a reset may make the plant fire at once. The instant then goes on, and a
  /// property sees the events of both parts together, and nothing in between.
  void add_lingering(int settled) {
    const int lingering = location("lingering", "The plant may add events to the instant.");
    make_urgent(lingering);
    edge(settled, lingering, builder_.options.plant.unsettled, "",
         "first = true, settled = false, resting = true" + forget_values());
    edge(lingering, beginning_, fmt::format("raised && microsteps < {}", microstep_limit), "",
         "resting = false, raised = false, microsteps++", {EdgeMeaning::Kind::instant});
    fail_at_microstep_limit(lingering, "raised");
    edge(lingering, discarded_, "!raised", "", "resting = false");
  }

  NetworkBuilder& builder_;
  const FlatSystem& flat_;
  uppaal::Template process_;
  std::vector<EdgeMeaning> meanings_;
  int idle_ = 0;
  int beginning_ = 0;  ///< of an instant
  int moving_ = 0;
  int delivering_ = 0;
  int stepped_ = 0;
  int failed_ = 0;
  int discarded_ = 0;
};

}  // namespace

uppaal::Template bus_process(NetworkBuilder& builder) {
  return BusProcess(builder).build();
}

}  // namespace tandem
