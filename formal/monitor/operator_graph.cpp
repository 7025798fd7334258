#include "formal/monitor/operator_graph.hpp"

#include <algorithm>
#include <ranges>

namespace tandem::stl {
namespace {

constexpr WindowEnd here{.stays = true};
constexpr WindowEnd no_end{forever, last_moment};
constexpr WindowEnd no_start{-forever, 0};

Position as_shift(const Duration& duration, TimeBase base, bool rounds_up) {
  if (duration >= Duration(tick_of(forever), base.per_second())) {
    return forever;
  }
  const Duration ticks = duration * base.per_second();
  const bool is_whole = ticks.denominator() == 1;
  const Wide whole = ticks.numerator() / ticks.denominator() + (rounds_up && !is_whole ? 1 : 0);
  return instant_at(whole);
}

}  // namespace

std::size_t Node::operand_count() const {
  return kind == Kind::condition || kind == Kind::unknown                     ? 0
         : kind == Kind::either || kind == Kind::until || kind == Kind::since ? 2
                                                                              : 1;
}

Span Node::operand_need(Span wanted) const {
  if (kind == Kind::some || kind == Kind::until) {
    wanted = {first.at(wanted.start), last.at(wanted.end - 1) + 1};
  } else if (is_sequential()) {
    wanted = {wanted.start - 1, kind == Kind::rise ? gap_of(wanted.end - 1) + 1 : wanted.end};
  } else if (kind == Kind::at_end) {
    wanted = {0, forever};
  }
  return {std::clamp<Position>(wanted.start, 0, forever), std::min(wanted.end, forever)};
}

OperatorGraph::OperatorGraph(Formula formula, TimeBase base)
    : formula_(std::move(formula)), base_(base) {
  root_ = translate(formula_, true);
  find_needs();
}

Operand OperatorGraph::add(Node node) {
  node.waits_for_end = node.last.shift == forever;
  for (std::size_t i = 0; i < node.operand_count(); ++i) {
    node.waits_for_end |= nodes_[node.operand(i).node].waits_for_end;
  }
  nodes_.push_back(node);
  return {nodes_.size() - 1};
}

Operand OperatorGraph::either(Operand a, Operand b, bool blames_b) {
  return add({.kind = Node::Kind::either, .a = a, .b = b, .blames_b = blames_b});
}

Operand OperatorGraph::some(Operand a, WindowEnd first, WindowEnd last, bool ends_with_trace) {
  return add({Node::Kind::some, a, {}, first, last, ends_with_trace});
}

/// `eventually (guard && body)` at the start of the trace. If the body has an `eventually` or an
/// `always` with no window, its value at each time stays open, and all those times would have to
/// be kept. So this looks back from the later time instead, which takes constant memory:
///   eventually (g && eventually p)  =  eventually (once g && p)
///   eventually (g && always p)      =  at the end, p since (g && p)
/// The same holds for margins. `unknown` stands for what follows the end, where that counts.
Operand OperatorGraph::some_from_start(std::optional<Operand> guard, Operand body,
                                       bool ends_with_trace) {
  const Node node = nodes_[body.node];
  const auto guarded = [&](Operand more) { return guard ? both(*guard, more, true) : more; };
  const auto waits = [&](Operand operand) { return nodes_[operand.node].waits_for_end; };
  const auto at_end = [&](Operand a) { return add({Node::Kind::at_end, a}); };
  if (node.kind == Node::Kind::either && node.waits_for_end && !body.negated) {
    const Operand a = some_from_start(guard, node.a, ends_with_trace);
    return either(a, some_from_start(guard, node.b, ends_with_trace));
  }
  if (node.kind == Node::Kind::either && waits(node.a) != waits(node.b)) {
    const auto [prompt, late] =
        waits(node.a) ? std::pair(node.b, node.a) : std::pair(node.a, node.b);
    return some_from_start(guarded(!prompt), !late, ends_with_trace);
  }
  if (node.kind != Node::Kind::some || !node.first.stays || node.last.shift != forever) {
    return some(guarded(body), here, no_end, ends_with_trace);
  }
  if (body.negated) {
    Operand found = at_end(add({Node::Kind::since, !node.a, guarded(!node.a)}));
    found = node.ends_with_trace ? found : both(found, add({}));
    return ends_with_trace ? found : either(found, add({}));
  }
  const auto earlier = guard ? std::optional(some(*guard, no_start, here)) : std::nullopt;
  const Operand found = some_from_start(earlier, node.a, ends_with_trace);
  if (!ends_with_trace || node.ends_with_trace) {
    return found;
  }
  const Operand later = add({});
  return either(found, earlier ? both(at_end(*earlier), later) : later);
}

std::pair<WindowEnd, WindowEnd> OperatorGraph::ends_of(const TimeWindow& window,
                                                       bool looks_back) const {
  const Position near = as_shift(window.from, base_, false);
  const Position far = window.to ? as_shift(*window.to, base_, true) : forever;
  if (looks_back) {
    return {{-far, 0}, near == 0 ? here : WindowEnd{-near, last_moment}};
  }
  return {near == 0 ? here : WindowEnd{near, 0}, {far, last_moment}};
}

/// With a window, p until[a, b] q is: q within the window, p up to its start, and p until q from
/// there on (Donze, Ferrere and Maler, "Efficient robust monitoring for STL").
Operand OperatorGraph::until_or_since(const Formula& formula) {
  const bool looks_back = formula.kind == Formula::Kind::since;
  const Operand p = translate(formula.operands[0], false);
  const Operand q = translate(formula.operands[1], false);
  const auto [first, last] = ends_of(formula.window, looks_back);
  const WindowEnd near = looks_back ? last : first;
  const WindowEnd reach{formula.window.to ? last.shift - first.shift : forever, last_moment};
  Operand result =
      looks_back ? add({Node::Kind::since, p, q}) : add({Node::Kind::until, p, q, here, reach});
  if (!near.stays) {
    const Operand lapses =
        looks_back ? some(!p, {near.shift, gap_moment}, here) : some(!p, here, {near.shift, -1});
    result = both(!lapses, some(result, near, near));
  }
  return formula.window.to ? both(some(q, first, last), result) : result;
}

Operand OperatorGraph::translate_operator(const Formula& formula, bool only_at_start) {
  using enum Formula::Kind;
  const Formula::Kind kind = formula.kind;
  if (kind == condition) {
    conditions_.push_back(nodes_.size());
    return add({Node::Kind::condition});
  }
  if (kind == until || kind == since) {
    return until_or_since(formula);
  }
  const bool is_connective = kind >= negation && kind <= implication;
  const Operand a = translate(formula.operands[0], only_at_start && is_connective);
  if (kind == negation) {
    return !a;
  }
  if (is_connective) {
    const Operand b = translate(formula.operands[1], only_at_start);
    return kind == conjunction   ? both(a, b)
           : kind == disjunction ? either(a, b)
                                 : either(!a, b, true);
  }
  if (kind == rise || kind == fall) {
    return add({Node::Kind::rise, kind == rise ? a : !a});
  }
  const bool looks_back = kind == historically || kind == once;
  const bool for_all = kind == always || kind == historically;
  const bool ends_with_trace = (kind == always || kind == possibly) && !formula.window.to;
  const auto [first, last] = ends_of(formula.window, looks_back);
  const Operand sought = for_all ? !a : a;
  const Operand found = only_at_start && !looks_back && formula.window.is_whole()
                            ? some_from_start({}, sought, ends_with_trace)
                            : some(sought, first, last, ends_with_trace);
  return for_all ? !found : found;
}

Operand OperatorGraph::translate(const Formula& formula, bool only_at_start) {
  const Operand result = translate_operator(formula, only_at_start);
  if (Node& node = nodes_[result.node]; node.part == nullptr) {
    node.part = &formula;
    node.negates_part = result.negated;
  }
  return result;
}

void OperatorGraph::find_needs() {
  nodes_[root_.node].need = {0, 1};
  nodes_[root_.node].polarity = root_.negated ? -1 : 1;
  for (Node& node : nodes_ | std::views::reverse) {
    node.need.start = node.is_sequential() ? 0 : node.need.start;
    const Span wanted = node.need.empty() ? Span{} : node.operand_need(node.need);
    for (std::size_t i = 0; i < node.operand_count() && !wanted.empty(); ++i) {
      const Operand operand = node.operand(i);
      Node& below = nodes_[operand.node];
      below.need = below.need.empty() ? wanted
                                      : Span{std::min(below.need.start, wanted.start),
                                             std::max(below.need.end, wanted.end)};
      below.polarity =
          node.kind == Node::Kind::rise ? 0 : node.polarity * (operand.negated ? -1 : 1);
    }
  }
}

}  // namespace tandem::stl
