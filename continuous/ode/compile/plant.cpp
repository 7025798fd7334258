#include "continuous/ode/compile/plant.hpp"

#include <algorithm>
#include <functional>
#include <set>
#include <utility>

namespace tandem {
namespace {

/// How a node's value is used.
enum NodeUse : unsigned {
  drives_solver = 1,  ///< in a derivative, where the solver itself notices a NaN or a pole
  is_observed = 2,    ///< in a guard or an output
  is_exposed = 4,     ///< in an output that would be infinite if this node were
};

bool hides_infinity(Op op, std::size_t operand) {
  return (op == Op::divide && operand == 1) || op == Op::tanh || (op >= Op::sin && op <= Op::atan2);
}

bool needs_sentinel(Sentinel::Danger danger, unsigned uses) {
  return danger == Sentinel::Danger::domain ||
         (uses & (danger == Sentinel::Danger::pole ? is_exposed : is_observed)) != 0;
}

}  // namespace

/// Finds the nodes that some roots use: under given modes, or else in any branch.
class Plant::Marking {
 public:
  Marking(const Plant& plant, const std::vector<ModeState>* modes)
      : plant_(plant), uses_(plant.sentinel_of_.size(), 0) {
    if (modes != nullptr) {
      resolve(*modes);
    }
  }

  void mark_equations() {
    std::uint32_t user = 0;
    for (const NodeId condition : plant_.condition_nodes_) {
      mark(condition, is_observed, user++);
    }
    for (const NodeId output : plant_.output_nodes) {
      mark(output, is_observed | is_exposed, user++);
    }
    for (const NodeId derivative : plant_.derivative_nodes) {
      mark(derivative, drives_solver, user++);
    }
    // What changes a delayed expression changes the steps that were worked out past the delay.
    for (const Delay& delay : plant_.delays) {
      mark(delay.node, drives_solver | is_observed | is_exposed, user);
    }
    for (const NodeId node : plant_.slide_nodes_) {
      mark(node, is_observed, user + 1);
    }
  }

  void mark(NodeId root, unsigned use, std::uint32_t user) {
    for (work_.emplace_back(root, use); !work_.empty();) {
      const auto [id, wanted] = work_.back();
      work_.pop_back();
      const unsigned before = uses_[id];
      if ((wanted & ~before) != 0) {
        uses_[id] |= wanted;
        spread(id, before, user);
      }
    }
  }

  unsigned uses(NodeId id) const { return uses_[id]; }

  /// Requires modes.
  Activity finish() {
    for (Activity::Watched& watched : activity_.modes) {
      watched.drives = (uses_[plant_.graph.modes()[watched.mode].node] & drives_solver) != 0;
    }
    activity_.driving_inputs.resize(plant_.signals());
    for (std::uint32_t i = 0; i < plant_.derivative_nodes.size(); ++i) {
      if (resolved_[plant_.derivative_nodes[i]] == Graph::zero &&
          !plant_.model.states[i].is_unknown) {
        activity_.resting_states.push_back(i);
      }
    }
    return std::move(activity_);
  }

 private:
  /// Finds what each choice comes to, and which nodes are zero by their form.
  void resolve(const std::vector<ModeState>& modes) {
    resolved_.resize(uses_.size());
    for (NodeId id = 0; id < resolved_.size(); ++id) {
      const GraphNode& node = plant_.graph[id];
      const auto is_zero = [&](int i) { return resolved_[node.operands[i]] == Graph::zero; };
      bool zero = false;
      if (node.is(Leaf::mode)) {
        zero = modes[node.index()].value == 0;
      } else if (node.op == Op::multiply) {
        zero = is_zero(0) || is_zero(1);
      } else if (node.op == Op::add || node.op == Op::subtract) {
        zero = is_zero(0) && is_zero(1);
      } else if (node.op == Op::divide || node.op == Op::negate) {
        zero = is_zero(0);
      }
      resolved_[id] = node.op == Op::choose ? resolved_[node.operands[is_zero(0) ? 2 : 1]]
                      : zero                ? Graph::zero
                                            : id;
    }
  }

  void spread(NodeId id, unsigned before, std::uint32_t user) {
    const GraphNode& node = plant_.graph[id];
    const unsigned use = uses_[id];
    if (node.is(Leaf::mode) && before == 0) {
      activity_.modes.push_back({node.index(), user, false});
      work_.emplace_back(plant_.graph.modes()[node.index()].guard, is_observed);
    } else if (node.is(Leaf::input) && (use & drives_solver) != 0) {
      activity_.driving_inputs.resize(plant_.signals());
      activity_.driving_inputs[node.index() % plant_.signals()] = true;
    }
    for (std::size_t i = 0; i < node.used().size(); ++i) {
      const bool not_taken = node.op == Op::choose && !resolved_.empty() &&
                             i == (resolved_[node.operands[0]] == Graph::zero ? 1 : 2);
      if (!not_taken) {
        work_.emplace_back(node.operands[i], hides_infinity(node.op, i) ? use & ~is_exposed : use);
      }
    }
    if (const std::uint32_t position = plant_.sentinel_of_[id]; position > 0) {
      const Sentinel& sentinel = plant_.sentinels[position - 1];
      if (needs_sentinel(sentinel.danger, use) &&
          (before == 0 || !needs_sentinel(sentinel.danger, before))) {
        activity_.sentinels.push_back(position - 1);
        work_.emplace_back(plant_.graph.modes()[sentinel.mode].node, is_observed);
      }
    }
  }

  const Plant& plant_;
  std::vector<std::uint8_t> uses_;
  std::vector<NodeId> resolved_;
  std::vector<std::pair<NodeId, unsigned>> work_;
  Activity activity_;
};

/// A root has an infinite slope at zero, where no implicit solver can rest: a tank that has run
/// empty, or two whose levels have met. So at that edge the derivatives use the root's chord.
void Plant::straighten_roots() {
  sentinel_of_.resize(graph.size());
  Marking marking(*this, nullptr);
  marking.mark_equations();
  std::vector<NodeId> image(graph.size());
  std::vector<bool> reads_state(graph.size());
  for (NodeId id = 0; id < image.size(); ++id) {
    const GraphNode node = graph[id];
    const auto [a, b, c] = node.operands;
    reads_state[id] = node.is(Leaf::state) ||
                      std::ranges::any_of(node.used(), [&](NodeId i) { return reads_state[i]; });
    image[id] = id;
    if ((marking.uses(id) & drives_solver) == 0 || node.used().empty()) {
      continue;
    }
    const auto rebuilt = [&](NodeId first) {
      return node.op == Op::choose ? graph.operation(Op::choose, first, image[b], image[c])
                                   : graph.smooth(node.op, first, image[b]);
    };
    image[id] = rebuilt(image[a]);
    const bool fraction = node.op == Op::power && graph.is_constant(b) && graph.value(b).hi > 0 &&
                          graph.value(b).hi < 1;
    if (reads_state[a] && (fraction || node.op == Op::sqrt || node.op == Op::cbrt)) {
      const NodeId width =
          graph.mode(ModeKind::domain, node.op == Op::cbrt ? graph.operation(Op::abs, a) : a);
      const NodeId slope = graph.operation(Op::divide, rebuilt(width), width);
      const NodeId chord = graph.operation(Op::multiply, slope, image[a]);
      image[id] = graph.operation(Op::choose, width, chord, image[id]);
    }
  }
  for (NodeId& derivative : derivative_nodes) {
    derivative = image[derivative];
  }
}

void Plant::add_sentinels(TapeRecorder& recorder) {
  sentinel_of_.resize(graph.size());
  Marking marking(*this, nullptr);
  marking.mark_equations();
  for (const std::vector<NodeId>& nodes : reset_nodes_) {
    for (const NodeId node : nodes) {
      marking.mark(node, drives_solver, 0);
    }
  }
  for (NodeId id = 0; id < sentinel_of_.size(); ++id) {
    if (marking.uses(id) != 0) {
      add_sentinel(id, marking.uses(id), recorder);
    }
  }
  sentinel_of_.resize(graph.size());
}

void Plant::add_sentinel(NodeId id, unsigned uses, TapeRecorder& recorder) {
  using Danger = Sentinel::Danger;
  const Op op = graph[id].op;
  const NodeId a = graph[id].operands[0];
  const NodeId b = graph[id].operands[1];
  const auto add = [&](Danger danger, ModeKind kind, NodeId guard) {
    if (needs_sentinel(danger, uses) && !graph.is_constant(guard)) {
      const NodeId mode = graph.mode(kind, guard);
      sentinels.push_back(
          {danger, graph[mode].index(), recorder.record(op == Op::divide ? a : Graph::one)});
      sentinel_of_[id] = static_cast<std::uint32_t>(sentinels.size());
    }
  };
  const auto inside_unit = [&] {
    return graph.operation(Op::subtract, Graph::one, graph.operation(Op::multiply, a, a));
  };
  if (op == Op::sqrt) {
    add(Danger::domain, ModeKind::domain, a);
  } else if (op == Op::power) {
    const NodeId whole = graph.operation(Op::equal, b, graph.operation(Op::floor, b));
    const NodeId safe = graph.is_constant(whole)
                            ? whole
                            : graph.operation(Op::imply, graph.operation(Op::less, a, 0), whole);
    add(Danger::domain, ModeKind::domain, graph.operation(Op::choose, safe, Graph::one, a));
  } else if (op == Op::asin || op == Op::acos) {
    add(Danger::domain, ModeKind::domain, inside_unit());
  } else if (op == Op::acosh) {
    add(Danger::domain, ModeKind::domain, graph.operation(Op::subtract, a, Graph::one));
  } else if (op == Op::log || op == Op::log2 || op == Op::log10 || op == Op::atanh) {
    add(Danger::logarithm, ModeKind::positive, op == Op::atanh ? inside_unit() : a);
  } else if (op == Op::divide || op == Op::tan) {
    add(Danger::pole, ModeKind::zero, op == Op::tan ? graph.operation(Op::cos, a) : b);
  }
}

void Plant::find_turned_modes(TapeRecorder& recorder) {
  for (std::size_t event = 0; event < model.events.size(); ++event) {
    std::vector<TurnedMode>& turned = turned_.emplace_back();
    const auto is_reset = [&](std::uint32_t state) {
      return std::ranges::count(model.events[event].resets, state, &OdeReset::state) > 0;
    };
    if (model.events[event].resets.empty()) {
      continue;
    }
    for (const std::uint32_t mode : recorder.record(condition_nodes_[event]).modes) {
      std::vector<NodeId> nodes{graph.modes()[mode].guard};
      // An unknown moves with the states in the constraints.
      std::set<std::uint32_t> read;
      for (std::vector<std::uint32_t> work = guards[mode].tape.states; !work.empty();) {
        const std::uint32_t state = work.back();
        work.pop_back();
        if (read.insert(state).second) {
          nodes.push_back(derivative_nodes[state]);
          if (model.states[state].is_unknown) {
            std::ranges::copy(recorder.record(nodes.back()).states, std::back_inserter(work));
          }
        }
      }
      // A reset may also act through a comparison in a derivative.
      for (const std::uint32_t inner : recorder.record(nodes).modes) {
        nodes.push_back(graph.modes()[inner].guard);
      }
      std::vector<std::uint32_t> states = recorder.record(nodes).states;
      std::erase_if(states, std::not_fn(is_reset));
      const auto moves = [this](std::uint32_t i) { return derivative_nodes[i] != Graph::zero; };
      if (guards[mode].kind != ModeKind::floor && !guards[mode].table && !states.empty()) {
        turned.push_back({mode, std::ranges::any_of(states, moves)});
      }
    }
  }
}

const OdeOutput& Plant::output(std::size_t i) const {
  return i < model.outputs.size() ? model.outputs[i] : model.watches[i - model.outputs.size()];
}

Activity Plant::activity(const std::vector<ModeState>& modes) const {
  Marking marking(*this, &modes);
  marking.mark_equations();
  return marking.finish();
}

Activity Plant::reset_activity(std::size_t event, const std::vector<ModeState>& modes) const {
  Marking marking(*this, &modes);
  for (const NodeId node : reset_nodes_[event]) {
    marking.mark(node, drives_solver, static_cast<std::uint32_t>(event));
  }
  return marking.finish();
}

bool Plant::is_impact(std::uint32_t mode) const {
  return std::ranges::any_of(turned_, [mode](const std::vector<TurnedMode>& modes) {
    return std::ranges::any_of(modes,
                               [mode](TurnedMode m) { return m.mode == mode && m.by_impact; });
  });
}

double Plant::error_bound(std::size_t state, double value) const {
  return model.solver == OdeSolver::cvode
             ? (model.atol_of(state) + model.rtol * std::fabs(value)) / tolerance_share
             : 2 * model.states[state].quantum.value_or(0);
}

std::string Plant::user_text(std::uint32_t user) const {
  if (is_event(user)) {
    return "the event " + in_quotes(model.events[user].name);
  }
  const std::size_t i = user - model.events.size();
  if (i >= output_nodes.size() + model.states.size()) {
    return i == output_nodes.size() + model.states.size() ? "a delayed expression"
                                                          : "the sliding motion";
  }
  if (i >= output_nodes.size()) {
    const OdeState& state = model.states[i - output_nodes.size()];
    return (state.is_unknown ? "the constraint for " : "the derivative of ") +
           in_quotes(state.name);
  }
  return i < model.outputs.size() ? "the output " + in_quotes(output(i).name)
                                  : "the condition " + in_quotes(to_text(output(i).expression));
}

}  // namespace tandem
