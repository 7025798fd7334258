#include "continuous/ode/compile/filippov.hpp"

#include <algorithm>
#include <limits>

#include "base/number_text.hpp"
#include "continuous/ode/compile/rewrite.hpp"

namespace tandem {
namespace {

/// Each surface doubles the part of the equations that it shares with the others.
constexpr std::size_t max_sliding_nodes = 2'000'000;

class FilippovBuilder {
 public:
  FilippovBuilder(Graph& graph, const OdeModel& model, SlidingEquations free,
                  const std::vector<std::vector<NodeId>>& resets, std::size_t signals)
      : graph_(graph),
        model_(model),
        resets_(resets),
        signals_(signals),
        free_(free.derivatives),
        result_(std::move(free)) {}

  SlidingEquations build(const std::vector<Surface>& surfaces) {
    const std::size_t size = graph_.size();
    result_.slides.resize(surfaces.size());
    for (std::size_t i = 0; i < surfaces.size(); ++i) {
      if (surfaces[i].at_rest) {
        prepare_rest(surfaces[i], i);
      }
    }
    for (std::size_t i = 0; i < surfaces.size(); ++i) {
      eliminate(surfaces[i], i);
      if (graph_.size() > size + max_sliding_nodes) {
        throw RunError("the equations of sliding along " + std::to_string(surfaces.size()) +
                       " coupled switches at once have more than " + limit_text(max_sliding_nodes) +
                       " terms; smooth some of the switches (tanh for sign)");
      }
    }
    return std::move(result_);
  }

 private:
  using Field = std::vector<NodeId>;  ///< a rate for each state

  NodeId minus(NodeId a, NodeId b) {
    return a == b ? Graph::zero : graph_.smooth(Op::subtract, a, b);
  }
  NodeId times(NodeId a, NodeId b) { return graph_.smooth(Op::multiply, a, b); }

  /// The strength of a floor's push, until the floor's turn comes and it is solved for.
  NodeId push_of(std::size_t surface) {
    return graph_.leaf(Leaf::input, std::numeric_limits<NodeId>::max() - surface);
  }

  NodeId offset_of(const Surface& surface) {
    const SurfaceMode& first = surface.modes.front();
    return minus(graph_.modes()[first.mode].guard, graph_.constant(first.level));
  }

  /// As time passes, and the states follow the field.
  NodeId rate(NodeId node, const Field& field) {
    return partials_.along(node, [&](const GraphNode& leaf) {
      return leaf.is(Leaf::state)   ? field[leaf.index()]
             : leaf.is(Leaf::input) ? graph_.leaf(Leaf::input, leaf.index() + signals_)
                                    : Graph::one;
    });
  }

  /// As the states alone move.
  NodeId slope(NodeId node, const Field& direction) {
    return partials_.along(node, [&](const GraphNode& leaf) {
      return leaf.is(Leaf::state) ? direction[leaf.index()] : Graph::zero;
    });
  }

  NodeId slope(NodeId node, std::size_t state) {
    return partials_.along(node, [&](const GraphNode& leaf) {
      return leaf.is(Leaf::state) && leaf.index() == state ? Graph::one : Graph::zero;
    });
  }

  bool reads_unknown(NodeId node) const {
    return std::ranges::any_of(leaves_of(graph_, node), [this](const GraphNode& leaf) {
      return leaf.is(Leaf::state) && model_.states[leaf.index()].is_unknown;
    });
  }

  void prepare_rest(const Surface& surface, std::size_t position) {
    const NodeId offset = offset_of(surface);
    const NodeId speed = rate(offset, free_);
    SlideNodes& slide = result_.slides[position];
    slide.invariants = {speed};
    if (!surface.impact) {
      return;
    }
    const std::vector<OdeReset>& resets = model_.events[*surface.impact].resets;
    Field approach(free_.size(), Graph::zero);
    for (const OdeReset& reset : resets) {
      if (slope(offset, reset.state) == Graph::zero) {
        approach[reset.state] = slope(speed, reset.state);
      }
    }
    for (std::size_t i = 0; i < resets.size(); ++i) {
      const auto state = static_cast<std::uint32_t>(resets[i].state);
      if (slope(offset, state) != Graph::zero) {
        continue;
      }
      const NodeId jump = minus(resets_[*surface.impact][i], graph_.leaf(Leaf::state, state));
      const NodeId own_slope = slope(jump, state);
      NodeId& derivative = result_.derivatives[state];
      if (approach[state] == Graph::zero && own_slope != Graph::zero) {
        // Endless impacts hold such a state at the fixed point of its reset, as vx = "0.9 * vx".
        derivative = Graph::zero;
        if (slope(resets_[*surface.impact][i], state) != Graph::zero) {
          const NodeId move = minus(Graph::zero, graph_.smooth(Op::divide, jump, own_slope));
          slide.corrections.push_back({{state}, {move, jump}});
        }
        continue;
      }
      derivative =
          graph_.smooth(Op::add, derivative, times(push_of(position), slope(jump, approach)));
      if (approach[state] != Graph::zero) {
        slide.invariants.push_back(jump);
      }
    }
  }

  /// All that depends on which side of a later surface the state is on. The derivatives come first.
  std::vector<NodeId*> mixed_nodes() {
    std::vector<NodeId*> all;
    const auto add = [&](std::vector<NodeId>& nodes) {
      std::ranges::transform(nodes, std::back_inserter(all), [](NodeId& id) { return &id; });
    };
    add(result_.derivatives);
    for (SlideNodes& slide : result_.slides) {
      all.insert(all.end(), {&slide.push_up, &slide.push_down, &slide.gap});
      for (CorrectionNodes& correction : slide.corrections) {
        add(correction.moves);
      }
    }
    return all;
  }

  /// With `shown`, an equality keeps the value that it has on the surface.
  std::vector<NodeId> on_side(std::span<const NodeId> nodes, const Surface& surface,
                              std::size_t position, bool above, bool shown = false) {
    std::unordered_map<NodeId, NodeId> values{
        {push_of(position), above ? Graph::one : Graph::zero}};
    for (const SurfaceMode& member : surface.modes) {
      const GraphMode& mode = graph_.modes()[member.mode];
      const std::optional<double> value =
          (surface.impact ? surface.inward < 0 : above) ? member.above : member.below;
      if (value) {
        values[mode.node] =
            shown && mode.kind == ModeKind::zero ? Graph::one : graph_.constant(*value);
      }
    }
    return substituted(graph_, nodes, std::move(values));
  }

  CorrectionNodes correction(NodeId error, const Field& direction) {
    CorrectionNodes nodes;
    const NodeId whole = slope(error, direction);
    for (std::uint32_t state = 0; state < direction.size(); ++state) {
      if (direction[state] != Graph::zero) {
        const NodeId share = graph_.smooth(Op::divide, direction[state], whole);
        nodes.states.push_back(state);
        nodes.moves.push_back(minus(Graph::zero, times(share, error)));
      }
    }
    nodes.moves.push_back(error);
    return nodes;
  }

  /// Along the jump of the derivatives, which undoes just what time on the wrong side has done.
  void add_corrections(const Surface& surface, NodeId held, const Field& jump, SlideNodes& slide) {
    if (surface.at_rest) {
      Field displacement(free_.size(), Graph::zero);
      for (const GraphNode& leaf : leaves_of(graph_, offset_of(surface))) {
        if (leaf.is(Leaf::state)) {
          displacement[leaf.index()] = slope(free_[leaf.index()], jump);
        }
      }
      slide.corrections.push_back(correction(offset_of(surface), displacement));
    }
    slide.corrections.push_back(correction(held, jump));
  }

  void eliminate(const Surface& surface, std::size_t position) {
    SlideNodes& slide = result_.slides[position];
    const std::vector<NodeId*> targets = mixed_nodes();
    std::vector<NodeId> nodes(targets.size());
    std::ranges::transform(targets, nodes.begin(), [](const NodeId* id) { return *id; });
    nodes.push_back(surface.at_rest ? slide.invariants.front() : offset_of(surface));
    const std::vector<NodeId> below = on_side(nodes, surface, position, false);
    const std::vector<NodeId> above = on_side(nodes, surface, position, true);

    const NodeId held = below.back();
    bool solvable =
        held == above.back() && !reads_unknown(held) && !reads_unknown(offset_of(surface));
    Field jump(free_.size());
    for (std::size_t i = 0; i < jump.size(); ++i) {
      jump[i] = minus(above[i], below[i]);
      solvable = solvable && (jump[i] == Graph::zero || !model_.states[i].is_unknown);
    }
    const NodeId rate_below = rate(held, below);
    const NodeId rate_above = rate(held, above);
    const NodeId gap = solvable ? minus(rate_below, rate_above) : Graph::zero;
    const NodeId share = gap == Graph::zero ? gap : graph_.smooth(Op::divide, rate_below, gap);
    const auto mixture = [&](NodeId low, NodeId high) {
      return graph_.smooth(Op::add, low, times(share, minus(high, low)));
    };
    for (std::size_t i = 0; i < targets.size(); ++i) {
      *targets[i] = mixture(below[i], above[i]);
    }
    const std::vector<NodeId> low = on_side(result_.averaged, surface, position, false, true);
    const std::vector<NodeId> high = on_side(result_.averaged, surface, position, true, true);
    std::ranges::transform(low, high, result_.averaged.begin(), mixture);

    slide.gap = gap;
    if (surface.inward >= 0) {
      slide.push_up = rate_below;
    }
    if (surface.inward <= 0) {
      slide.push_down = minus(Graph::zero, surface.impact ? rate_below : rate_above);
    }
    if (gap != Graph::zero) {
      add_corrections(surface, held, jump, slide);
    }
    // A body that sticks then stands exactly still, and not only up to rounding.
    if (const auto leaves = leaves_of(graph_, held);
        leaves.size() == 1 && leaves[0].is(Leaf::state)) {
      result_.derivatives[leaves[0].index()] = Graph::zero;
    }
  }

  Graph& graph_;
  const OdeModel& model_;
  const std::vector<std::vector<NodeId>>& resets_;
  const std::size_t signals_;
  const Field free_;
  SlidingEquations result_;
  Partials partials_{graph_};
};

}  // namespace

SlidingEquations slide_along(Graph& graph, const OdeModel& model, SlidingEquations free,
                             const std::vector<std::vector<NodeId>>& resets, std::size_t signals,
                             const std::vector<Surface>& surfaces) {
  return FilippovBuilder(graph, model, std::move(free), resets, signals).build(surfaces);
}

}  // namespace tandem
