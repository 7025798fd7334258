#include "continuous/equations/joined_equations.hpp"

#include <fmt/format.h>

#include <utility>

#include "base/algebraic_loop.hpp"
#include "base/diagnostic.hpp"

namespace tandem {
namespace {

/// An event may set off one in another plant, and that one another, about so often.
constexpr int most_joint_rounds = 1000;
/// Solving a loop again moves its values by up to this share, which is no jump.
constexpr double loop_rounding = 1e-10;

class JoinedEquations final : public EquationSystem {
 public:
  JoinedEquations(std::vector<NamedEquations> plants, std::vector<Link> links)
      : links_(std::move(links)), scales_(links_.size()) {
    traits_ = plants.front().equations->traits();
    traits_.description = {.domain = Domain::continuous};
    for (NamedEquations& plant : plants) {
      add(std::move(plant));
    }
    for (std::size_t i = 0; i < links_.size(); ++i) {
      Part& receiver = parts_[index(links_[i].to.participant)];
      receiver.links.push_back(i);
      receiver.is_linked[links_[i].to.port] = true;
      parts_[index(links_[i].from.participant)].feeds = true;
    }
    choose_direct_links(true);
  }

  const Traits& traits() const override { return traits_; }

  void place(Ticks time, double offset, std::span<const double> states) override {
    time_ = time;
    solved_ = false;
    for (Part& part : parts_) {
      part.equations->place(time, offset, states.subspan(part.first_state, part.states));
    }
  }

  void set_inputs(std::span<const double> values) override {
    for (Part& part : parts_) {
      for (std::size_t port = 0; port < part.inputs.size(); ++port) {
        if (!part.is_linked[port] && part.inputs[port] != values[part.first_input + port]) {
          part.inputs[port] = values[part.first_input + port];
          solved_ = false;
        }
      }
    }
  }

  void get_outputs(std::span<double> outputs) override {
    require_solution();
    for (Part& part : parts_) {
      part.equations->get_outputs(outputs.subspan(part.first_output, part.outputs.size()));
    }
  }

  std::string get_derivatives(std::span<double> rates) override {
    if (!solve()) {
      return loop_failure();
    }
    for (Part& part : parts_) {
      const std::string refusal =
          part.equations->get_derivatives(rates.subspan(part.first_state, part.states));
      if (!refusal.empty()) {
        return part.name + ": " + refusal;
      }
    }
    return {};
  }

  void observe(Reading& reading) override {
    require_solution();
    for (Part& part : parts_) {
      part.first_side = reading.sides.size();
      part.equations->observe(reading);
    }
  }

  Ticks limit_step(Ticks to) override {
    require_solution();
    for (Part& part : parts_) {
      to = part.equations->limit_step(to);
    }
    return to;
  }

  Ticks next_time_event() const override {
    Ticks next = never;
    for (const Part& part : parts_) {
      next = std::min(next, part.equations->next_time_event());
    }
    return next;
  }

  bool complete_step() override {
    require_solution();
    bool event = false;
    for (Part& part : parts_) {
      event =
          part.equations->complete_step() || part.equations->is_event(part.inputs, false) || event;
    }
    solved_ = false;
    return event;
  }

  bool is_event(std::span<const double> /*inputs*/, bool jump) const override { return jump; }

  void begin_event() override {
    require_solution();
    for (Part& part : parts_) {
      part.equations->begin_event();
      part.in_event = true;
    }
  }

  /// Each plant in turn, with the inputs that the ones before it have left; and again whichever has
  /// had an input jump since.
  Update update() override {
    Update all;
    for (int round = 0; round < most_joint_rounds; ++round) {
      for (Part& part : parts_) {
        if (part.in_event) {
          require_solution();
          update(part, all);
        }
      }
      choose_direct_links(false);
      if (all.ended || !reopen_events()) {
        return all;
      }
    }
    throw RunError(
        fmt::format("Zeno behaviour: at t = {} s, events along {} set each other off without end",
                    traits_.base.decimal(time_), link_names(false)));
  }

  void get_states(std::vector<double>& states, std::vector<double>& atol) override {
    for (Part& part : parts_) {
      part.first_state = states.size();
      part.equations->get_states(states, atol);
      part.states = states.size() - part.first_state;
    }
  }

  std::string state_text(std::size_t state) const override {
    const Part& part = *(std::ranges::upper_bound(parts_, state, {}, &Part::first_state) - 1);
    return part.equations->state_text(state - part.first_state) + " of " + part.name;
  }

  std::string side_text(std::size_t side) const override {
    const Part& part = *(std::ranges::upper_bound(parts_, side, {}, &Part::first_side) - 1);
    return part.equations->side_text(side - part.first_side) + " of " + part.name;
  }

  void finish() override {
    for (Part& part : parts_) {
      part.equations->finish();
    }
  }

 private:
  struct Part : NamedEquations {
    std::size_t first_input = 0;
    std::size_t first_output = 0;
    std::size_t first_state = 0;
    std::size_t first_side = 0;
    std::size_t states = 0;
    std::vector<double> inputs;
    std::vector<double> outputs;
    std::vector<bool> is_linked;
    std::vector<std::size_t> links;  ///< that drive it
    bool feeds = false;
    bool in_event = true;
    std::vector<double> inputs_at_update;
  };

  void add(NamedEquations plant) {
    const Traits& own = plant.equations->traits();
    Description& all = traits_.description;
    Part& part = parts_.emplace_back(Part{std::move(plant), all.inputs.size(), all.outputs.size()});
    for (const Port& port : own.description.inputs) {
      all.inputs.push_back(port);
      part.inputs.push_back(port.initial);
    }
    all.outputs.insert(all.outputs.end(), own.description.outputs.begin(),
                       own.description.outputs.end());
    part.is_linked.resize(part.inputs.size());
    part.outputs.resize(own.description.outputs.size());
    traits_.rtol = std::min(traits_.rtol, own.rtol);
    traits_.step = std::min(traits_.step, own.step);
    traits_.needs_completed_step |= own.needs_completed_step;
  }

  const Port& input_of(const Link& link) const {
    return traits_.description
        .inputs[parts_[index(link.to.participant)].first_input + link.to.port];
  }
  double& input_value(const Link& link) {
    return parts_[index(link.to.participant)].inputs[link.to.port];
  }
  double source_value(const Link& link) const {
    return link.conversion(parts_[index(link.from.participant)].outputs[link.from.port]);
  }

  /// In initialization, any output may depend on any input.
  void choose_direct_links(bool all) {
    direct_.clear();
    place_.assign(links_.size(), -1);
    for (std::size_t i = 0; i < links_.size(); ++i) {
      if (all || input_of(links_[i]).feeds_through) {
        place_[i] = static_cast<int>(direct_.size());
        direct_.push_back(i);
      }
    }
  }

  void sweep() {
    for (Part& part : parts_) {
      for (const std::size_t i : part.links) {
        if (const int k = place_[i]; k >= 0) {
          input_value(links_[i]) = loop_.is_unknown(k) ? loop_.trial(k) : source_value(links_[i]);
        }
      }
      if (part.feeds) {
        part.equations->set_inputs(part.inputs);
        part.equations->get_outputs(part.outputs);
      }
    }
    results_.clear();
    for (const std::size_t i : direct_) {
      results_.push_back(source_value(links_[i]));
    }
  }

  /// Gives every plant the inputs that the others' outputs make, at their present place.
  bool solve() {
    if (solved_) {
      return true;
    }
    variables_.clear();
    for (const std::size_t i : direct_) {
      const Link& link = links_[i];
      variables_.push_back(
          {input_value(link), scales_[i].floor(), link.from.participant >= link.to.participant});
    }
    loop_.start(variables_);
    do {
      sweep();
    } while (loop_.take(results_));
    if (!loop_.is_solved()) {
      for (std::size_t k = 0; k < direct_.size(); ++k) {
        input_value(links_[direct_[k]]) = variables_[k].guess;
      }
      return false;
    }
    for (std::size_t i = 0; i < links_.size(); ++i) {
      input_value(links_[i]) = place_[i] < 0 ? source_value(links_[i]) : input_value(links_[i]);
      scales_[i].note(input_value(links_[i]));
    }
    for (Part& part : parts_) {
      part.equations->set_inputs(part.inputs);
    }
    solved_ = true;
    return true;
  }

  void require_solution() {
    if (!solve()) {
      throw RunError(loop_failure());
    }
  }

  std::string link_names(bool only_direct) const {
    std::vector<std::string> names;
    for (const Link& link : links_) {
      const Part& source = parts_[index(link.from.participant)];
      if (!only_direct || place_[&link - links_.data()] >= 0) {
        names.push_back(
            fmt::format("{}.{} -> {}.{}", source.name,
                        traits_.description.outputs[source.first_output + link.from.port].name,
                        parts_[index(link.to.participant)].name, input_of(link).name));
      }
    }
    return fmt::format("{}", fmt::join(names, ", "));
  }

  std::string loop_failure() const {
    return fmt::format("near t = {} s, {}", traits_.base.decimal(time_),
                       unsolved_loop(link_names(true)));
  }

  void update(Part& part, Update& all) {
    const Update own = part.equations->update();
    part.in_event = false;
    part.inputs_at_update = part.inputs;
    solved_ = false;
    all.states_changed |= own.states_changed;
    all.ended |= own.ended;
    for (const PortIndex port : own.fired) {
      if (std::ranges::count(all.fired, part.first_output + port) == 0) {
        all.fired.push_back(static_cast<PortIndex>(part.first_output + port));
      }
    }
  }

  bool reopen_events() {
    require_solution();
    bool any = false;
    for (Part& part : parts_) {
      const auto jumped = [&](std::size_t i) {
        const double value = part.inputs[links_[i].to.port];
        return std::fabs(value - part.inputs_at_update[links_[i].to.port]) >
               loop_rounding * scales_[i].of(value);
      };
      if (std::ranges::any_of(part.links, jumped)) {
        part.equations->begin_event();
        part.equations->set_inputs(part.inputs);
        part.in_event = any = true;
      }
    }
    solved_ = !any;
    return any;
  }

  Traits traits_;
  std::vector<Part> parts_;
  std::vector<Link> links_;
  std::vector<SignalScale> scales_;  ///< for each link
  std::vector<std::size_t> direct_;  ///< the links that some output follows at once
  std::vector<int> place_;           ///< of each link in `direct_`, or -1
  AlgebraicLoop loop_;
  std::vector<AlgebraicLoop::Variable> variables_;
  std::vector<double> results_;
  Ticks time_ = 0;
  bool solved_ = false;
};

}  // namespace

std::unique_ptr<EquationSystem> join_equations(std::vector<NamedEquations> plants,
                                               std::vector<Link> links) {
  return std::make_unique<JoinedEquations>(std::move(plants), std::move(links));
}

}  // namespace tandem
