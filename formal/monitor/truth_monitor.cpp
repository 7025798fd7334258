#include "formal/monitor/truth_monitor.hpp"

#include <utility>

namespace tandem::stl {
namespace {

void append_common(std::span<const Span> few, std::span<const Span> many, Spans& result) {
  for (const Span& span : few) {
    many = ending_after(many, span.start);
    for (std::size_t i = 0; i < many.size() && many[i].start < span.end; ++i) {
      append(result, {std::max(span.start, many[i].start), std::min(span.end, many[i].end)});
    }
  }
}

/// Appends what `span` has and `taken` has not, and moves on in `taken`.
void append_rest(Span span, std::span<const Span>& taken, Spans& result) {
  taken = ending_after(taken, span.start);
  for (std::size_t i = 0; i < taken.size() && taken[i].start < span.end; ++i) {
    append(result, {span.start, taken[i].start});
    span.start = taken[i].end;
  }
  append(result, span);
}

}  // namespace

TruthMonitor::TruthMonitor(const OperatorGraph& graph)
    : graph_(&graph), marks_(graph.nodes().size()) {
  for (std::size_t i = 0; i < marks_.size(); ++i) {
    const Node& node = graph.nodes()[i];
    // A window that lies wholly before the trace has nothing in it.
    if (const Span early{0, node.last.first_reaching(0)};
        node.kind == Node::Kind::some && !early.empty()) {
      marks_[i].known[0].add({&early, 1}, scratch_[0]);
    }
  }
  find_needs();
}

std::optional<bool> TruthMonitor::value(Operand operand, Position position) const {
  for (const bool value : {false, true}) {
    if (position < now_ && known(operand, value).find(position) != nullptr) {
      return value;
    }
  }
  return std::nullopt;
}

Position TruthMonitor::first_open(std::size_t node, Position from) const {
  std::array spans{marks_[node].known[0].spans(), marks_[node].known[1].spans()};
  for (Position before = -1; before != from;) {
    before = from;
    for (std::span<const Span>& rest : spans) {
      rest = ending_after(rest, from);
      from = !rest.empty() && rest[0].start <= from ? rest[0].end : from;
    }
  }
  return from;
}

void TruthMonitor::mark_condition(Marks& marks, const std::vector<Position>& flips) {
  Position start = before_;
  for (auto flip = std::ranges::lower_bound(flips, before_); flip != flips.end() && *flip < now_;
       ++flip) {
    append(found_[marks.holds], {std::exchange(start, *flip), *flip});
    marks.holds = !marks.holds;
  }
  append(found_[marks.holds], {start, now_});
}

void TruthMonitor::mark_either(const Node& node) {
  unite(fresh(node.a, true), fresh(node.b, true), found_[1]);
  scratch_[0].clear();
  scratch_[1].clear();
  append_common(fresh(node.a, false), known(node.b, false).spans(), scratch_[0]);
  append_common(fresh(node.b, false), known(node.a, false).spans(), scratch_[1]);
  unite(scratch_[0], scratch_[1], found_[0]);
}

/// The whole spans of `runs`, up to the present, that come within `slack` of the news.
void TruthMonitor::runs_near(const TimeSet& runs, std::span<const Span> news, Position slack,
                             Spans& near) const {
  near.clear();
  std::span<const Span> rest = runs.spans();
  for (const Span& span : news) {
    rest = ending_after(rest, span.start - slack);
    for (; !rest.empty() && rest[0].start < span.end + slack; rest = rest.subspan(1)) {
      append(near, {rest[0].start, std::min(rest[0].end, now_)});
    }
  }
}

/// True where the window meets a true span, and false where it fits into a false one.
void TruthMonitor::mark_some(const Node& node, bool is_end) {
  for (const Span& span : fresh(node.a, true)) {
    append(found_[1], {node.last.first_reaching(span.start), node.first.first_reaching(span.end)});
  }
  const bool closes = is_end && node.ends_with_trace;
  const Span last{now_ - 1, now_};
  runs_near(known(node.a, false), closes ? std::span(&last, 1) : fresh(node.a, false), 0,
            scratch_[0]);
  for (const Span& run : scratch_[0]) {
    append(found_[0], {run.start == 0 ? 0 : node.first.first_reaching(run.start),
                       (closes ? node.first : node.last).first_reaching(run.end)});
  }
}

/// `a until b` is true in a run of a, up to the last b there; and false in a run of not b, up to
/// the last not a. That stop may also lie just past the run: a b unless it is in a gap, where a
/// would have to hold before it, and a not a only if it is. `since` is the mirror image.
void TruthMonitor::mark_until_or_since(const Node& node, const Marks& marks, bool value) {
  const Operand lasting = value ? node.a : node.b;
  const Operand stopping = value ? node.b : node.a;
  unite(fresh(node.a, value), fresh(node.b, value), scratch_[0]);
  runs_near(known(lasting, value), scratch_[0], 1, scratch_[1]);
  Spans& reached = scratch_[0];
  reached.clear();
  std::span<const Span> stops = known(stopping, value).spans();
  for (const auto& [start, end] : scratch_[1]) {
    if (node.kind == Node::Kind::until) {
      const Position limit = end + (end < now_ && is_gap(end) != value ? 1 : 0);
      const Span* const first = (stops = ending_after(stops, start)).data();
      const std::span<const Span> later = ending_after(stops, limit - 1);
      if (!later.empty() && later[0].start < limit) {
        append(reached, {start, end});
      } else if (later.data() != first) {
        append(reached, {start, later.data()[-1].end});
      }
      continue;
    }
    // The stop of a long run may have been forgotten, but the node's own last value tells of it.
    const bool goes_on = (!value && start == 0) ||
                         (start < marks.open && marks.known[value].find(marks.open - 1) != nullptr);
    stops = ending_after(stops, start - (is_gap(start - 1) != value ? 1 : 0));
    if (goes_on || !stops.empty()) {
      append(reached, {goes_on ? start : std::max(start, stops[0].start), end});
    }
  }
  unite(reached, value ? std::span(fresh(node.b, true)) : std::span<const Span>(), found_[value]);
}

/// It goes in order, over the instants up to which the operand is known, with their gaps.
void TruthMonitor::mark_rise(const Node& node, const Marks& marks, bool is_end) {
  const Position decided = std::min(first_open(node.a.node, marks.open), now_);
  const Span span{marks.open, is_end && decided == now_ ? now_ : instant_of(decided)};
  for (const Span& run : ending_after(known(node.a, true).spans(), span.start)) {
    if (run.start >= span.end) {
      break;
    }
    if (run.start > 0 && run.start >= span.start) {
      append(found_[1], edge_span(run.start));
    }
  }
  std::span<const Span> edges = found_[1];
  append_rest(span, edges, found_[0]);
}

void TruthMonitor::mark(std::size_t index, bool is_end) {
  const Node& node = graph_->nodes()[index];
  if (node.kind == Node::Kind::either) {
    mark_either(node);
  } else if (node.kind == Node::Kind::some) {
    mark_some(node, is_end);
  } else if (node.kind == Node::Kind::until || node.kind == Node::Kind::since) {
    mark_until_or_since(node, marks_[index], false);
    mark_until_or_since(node, marks_[index], true);
  } else if (node.kind == Node::Kind::rise) {
    mark_rise(node, marks_[index], is_end);
  } else if (node.kind == Node::Kind::at_end && is_end) {
    if (const std::optional<bool> last = value(node.a, now_ - 1)) {
      found_[*last].push_back({0, 1});
    }
  }
}

void TruthMonitor::commit(std::size_t node, bool value) {
  Marks& marks = marks_[node];
  Spans& found = found_[value];
  Spans& fresh = marks.fresh[value];
  fresh.clear();
  std::span<const Span> known = marks.known[value].spans();
  const Position needed = graph_->nodes()[node].need.end;
  std::size_t count = 0;
  for (const Span& whole : found) {
    const Span span{std::max(whole.start, marks.open), std::min(whole.end, needed)};
    if (span.start < before_) {
      append_rest({span.start, std::min(span.end, before_)}, known, fresh);
    }
    if (!span.empty()) {
      found[count++] = span;
    }
  }
  marks.known[value].add(std::span(found).first(count), scratch_[0]);
  const Span passed{before_, now_};
  append_common({&passed, 1}, marks.known[value].spans(), fresh);
  found.clear();
}

void TruthMonitor::advance(const Flips& flips, Position to, bool is_end) {
  if (is_end && to > now_) {  // so that closing has only its own news to deal with
    advance(flips, to, false);
  }
  before_ = std::exchange(now_, to);
  for (std::size_t i = 0, condition = 0; i < marks_.size(); ++i) {
    const Node& node = graph_->nodes()[i];
    Marks& marks = marks_[i];
    const bool is_condition = node.kind == Node::Kind::condition;
    condition += is_condition ? 1 : 0;
    if (marks.keep >= node.need.end) {
      continue;
    }
    for (TimeSet& known : marks.known) {
      known.forget_before(std::min(marks.keep, marks.open - 1));
    }
    if (is_condition) {
      mark_condition(marks, flips[condition - 1]);
    } else if (marks.open < node.need.end) {
      mark(i, is_end);
    }
    commit(i, false);
    commit(i, true);
  }
  find_needs();
}

/// From the root down. A node that is decided at a position needs nothing below it for that.
void TruthMonitor::find_needs() {
  for (Marks& marks : marks_) {
    marks.keep = forever;
  }
  marks_[graph_->root().node].keep = 0;
  for (std::size_t i = marks_.size(); i-- > 0;) {
    const Node& node = graph_->nodes()[i];
    Marks& marks = marks_[i];
    if (marks.keep >= node.need.end) {
      marks.fresh[0].clear();
      marks.fresh[1].clear();
      continue;
    }
    marks.open =
        first_open(i, node.is_sequential() ? marks.open : std::max(marks.open, marks.keep));
    if (marks.open >= node.need.end) {
      continue;
    }
    const Position from = node.kind == Node::Kind::at_end
                              ? std::max<Position>(now_ - 1, 0)
                              : node.operand_need({marks.open, node.need.end}).start;
    for (std::size_t k = 0; k < node.operand_count(); ++k) {
      Position& keep = marks_[node.operand(k).node].keep;
      keep = std::min(keep, from);
    }
  }
}

TruthMonitor::Cause TruthMonitor::cause() const {
  Cause named;
  Cause step{graph_->root().node, 0, *verdict() != graph_->root().negated};
  for (;;) {
    const Node& node = graph_->nodes()[step.node];
    named = node.part != nullptr ? step : named;
    const bool is_until = node.part != nullptr && (node.part->kind == Formula::Kind::until ||
                                                   node.part->kind == Formula::Kind::since);
    std::optional<Operand> next;
    if (node.kind == Node::Kind::either && !is_until && (step.value || node.blames_b)) {
      next = step.value && value(node.a, step.at) == true ? node.a : node.b;
    } else if (node.kind == Node::Kind::some && step.value && node.first.shift >= 0) {
      const Position first = node.first.at(step.at);
      const std::span<const Span> found = ending_after(known(node.a, true).spans(), first);
      next = found.empty() ? std::nullopt : std::optional(node.a);
      step.at = found.empty() ? step.at : std::max(first, found[0].start);
    }
    if (!next) {
      return named;
    }
    step = {next->node, step.at, step.value != next->negated};
  }
}

Position TruthMonitor::open_since() const {
  const Node* node = &graph_->nodes()[graph_->root().node];
  while (node->kind == Node::Kind::either) {
    node = &graph_->nodes()[node->a.node];
  }
  if (node->kind != Node::Kind::at_end) {
    return marks_[node->a.node].open;
  }
  const Span* const waiting = known(node->a, true).find(now_ - 1);
  return waiting != nullptr ? waiting->start : now_ - 1;
}

std::size_t TruthMonitor::size() const {
  std::size_t size = 0;
  for (const Marks& marks : marks_) {
    size += marks.known[0].spans().size() + marks.known[1].spans().size();
  }
  return size;
}

}  // namespace tandem::stl
